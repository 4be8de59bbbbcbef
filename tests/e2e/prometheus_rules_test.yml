rule_files: [../../packaging/monitoring/prometheus-rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="topowatch"}', values: 1x5 0x30}
      - {series: topowatch_advancing, values: 1x5 0x30}
      - {series: topowatch_unwritten_alerts, values: 0x5 3x30}
      - {series: 'topowatch_sources_unheld{job="topowatch"}', values: 0x5 2x30}
      - {series: 'topowatch_sink_backlog_alerts{sink="stuck"}', values: 4x35}
      - {series: 'topowatch_sink_delivered_total{sink="stuck"}', values: 7x35}
      - {series: 'topowatch_sink_backlog_alerts{sink="busy"}', values: 4x35}
      - {series: 'topowatch_sink_delivered_total{sink="busy"}', values: 7+1x35}
      - {series: 'topowatch_source_problem{source="gate",site="north"}', values: 0x5 1x30}
      - {series: 'topowatch_source_problem{source="yard",site="north"}', values: 0x27 1 1 1 1}
    alert_rule_test:
      - {eval_time: 5m, alertname: TopowatchDown, exp_alerts: []}
      - eval_time: 30m
        alertname: TopowatchDown
        exp_alerts:
          - exp_labels: {severity: critical, job: topowatch}
            exp_annotations: {summary: "topowatch does not answer, so its cameras may be unwatched"}
      - eval_time: 30m
        alertname: TopowatchStalled
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: topowatch has stopped judging frames}
      - eval_time: 30m
        alertname: TopowatchDiskFull
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: topowatch cannot write its alerts}
      - eval_time: 30m
        alertname: TopowatchSinkFailing
        exp_alerts:
          - exp_labels: {severity: critical, sink: stuck}
            exp_annotations: {summary: stuck takes no alerts}
      - eval_time: 30m
        alertname: TopowatchSourcesUnheld
        exp_alerts:
          - exp_labels: {severity: critical, job: topowatch}
            exp_annotations: {summary: No worker watches 2 of the sources}
      - eval_time: 30m
        alertname: TopowatchCameraProblem
        exp_alerts:
          - exp_labels: {severity: warning, source: gate, site: north}
            exp_annotations: {summary: "gate is lost, or its view is spoilt"}
  - interval: 5m
    input_series:
      - {series: 'topowatch_finding{source="gate",finding="blurred"}', values: 1x400}
      - {series: 'topowatch_finding{source="yard",finding="dark"}', values: 1x140 0x140 1x120}
    alert_rule_test:
      - eval_time: 30h
        alertname: TopowatchPoorPicture
        exp_alerts:
          - exp_labels: {severity: info, source: gate, finding: blurred}
            exp_annotations: {summary: gate has been blurred for a day}
