# Alerting rules for topowatch. They expect its scrape job to be named "topowatch".
groups:
  - name: topowatch
    rules:
      - alert: TopowatchDown
        expr: up{job="topowatch"} == 0 or absent(up{job="topowatch"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "topowatch does not answer, so its cameras may be unwatched"}
      - alert: TopowatchStalled
        expr: topowatch_advancing == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "topowatch has stopped judging frames"}
      - alert: TopowatchDiskFull
        expr: topowatch_unwritten_alerts > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "topowatch cannot write its alerts"}
      - alert: TopowatchSinkFailing
        expr: topowatch_sink_backlog_alerts > 0 and increase(topowatch_sink_delivered_total[10m]) == 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.sink }} takes no alerts"}
      - alert: TopowatchSourcesUnheld
        expr: max by (job) (topowatch_sources_unheld) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No worker watches {{ $value }} of the sources"}
      - alert: TopowatchCameraProblem
        expr: max by (source, site) (topowatch_source_problem) == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.source }} is lost, or its view is spoilt"}
      # A night or a low sun does not last for most of a day.
      - alert: TopowatchPoorPicture
        expr: avg by (source, site, finding) (avg_over_time(topowatch_finding[1d])) > 0.9
        for: 1d
        labels: {severity: info}
        annotations: {summary: "{{ $labels.source }} has been {{ $labels.finding }} for a day"}
