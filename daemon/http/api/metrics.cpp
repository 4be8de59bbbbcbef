#include <prometheus/text_serializer.h>

#include <algorithm>

#include "daemon/http/api/api.hpp"

namespace topowatch::http {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;

class Metrics {
 public:
  // Prometheus's own convention tells the type: counters, and only they, end in _total.
  void add(const std::string& name, const char* help, double value, const Labels& labels = {}) {
    const std::string full_name = "topowatch_" + name;
    auto family = std::ranges::find(families_, full_name, &prometheus::MetricFamily::name);
    if (family == families_.end()) {
      using Type = prometheus::MetricType;
      const Type type = name.ends_with("_total") ? Type::Counter : Type::Gauge;
      family = families_.insert(family, {.name = full_name, .help = help, .type = type});
    }
    family->metric.push_back({.label = labels, .counter = {value}, .gauge = {value}});
  }

  [[nodiscard]] std::string text() const {
    return prometheus::TextSerializer().Serialize(families_);
  }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

Labels with_label(Labels labels, const char* name, std::string_view value) {
  labels.push_back({name, std::string(value)});
  return labels;
}

void add_quality(Metrics& metrics, const Inspection& inspection, const Labels& labels) {
  const auto values = values_of(inspection.quality);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (const auto value = values[i])
      metrics.add("quality_ratio", "A measure of the picture, from 0 to 1.", *value,
                  with_label(labels, "measure", kQualityNames[i]));
  }
  for (std::size_t i = 0; i < kFlawNames.size(); ++i) {
    metrics.add("finding", "1 while the picture has this finding.",
                std::ranges::count(inspection.flaws, static_cast<Flaw>(i)),
                with_label(labels, "finding", kFlawNames[i]));
  }
}

void add_source(Metrics& metrics, const SourceReport& source, const Historian::Details& details) {
  Labels labels{{"source", source.name}};
  if (!details.site.empty()) labels.push_back({"site", details.site});
  if (details.inspection) add_quality(metrics, *details.inspection, labels);
  const MonitorStatus& status = source.status;
  const auto add = [&](const char* name, const char* help, double value) {
    metrics.add(name, help, value, labels);
  };
  add("frames_read_total", "Frames that the source gave.", status.frames_read);
  add("frames_analysed_total", "Frames that the detector saw.", status.frames_analysed);
  add("frames_dropped_total", "Frames dropped because analysis fell behind.",
      status.frames_dropped);
  add("frames_damaged_total", "Frames that could not be decoded.", status.frames_damaged);
  add("reconnects_total", "Times that the source was opened again.", status.reconnects);
  add("alerts_total", "Alerts of every type.", source.alerts);
  add("lag_seconds", "How far the judging is behind the camera.", status.lag_seconds);
  add("evidence_ratio", "The evidence of a change over its threshold.", status.evidence);
  add("open_changes", "Changes that have not ended.", source.open.size());
  add("open_incidents", "Changes and outages that have not ended.",
      source.open.size() + source.in_outage);
  add("source_problem", "1 while it is lost, or its view is covered, moved, blurred or blank.",
      !status.problem.empty());
  for (const std::string_view state : kSourceStateNames) {
    metrics.add("source_state", "1 for the state that the source is in.",
                state == name_of(status.state), with_label(labels, "state", state));
  }
}

void add_sink(Metrics& metrics, const SinkReport& sink) {
  const Labels labels{{"sink", sink.name}};
  metrics.add("sink_backlog_alerts", "Alerts that wait for the sink.", sink.backlog, labels);
  metrics.add("sink_delivered_total", "Alerts that the sink took.", sink.delivered, labels);
  metrics.add("sink_failures_total", "Deliveries that failed.", sink.failures, labels);
  metrics.add("sink_set_aside_alerts", "Alerts that the sink has refused for good.", sink.set_aside,
              labels);
}

void add_cluster(Metrics& metrics, const SiteHealth& health,
                 const std::vector<SourceReport>& sources) {
  metrics.add("cluster_connected", "1 while this worker reaches NATS.", health.cluster_connected);
  int unheld = 0;
  for (const SourceReport& source : sources) {
    metrics.add("source_held", "1 while some worker holds the source.", source.worker.has_value(),
                {{"source", source.name}});
    unheld += source.worker ? 0 : 1;
  }
  metrics.add("sources_unheld", "Sources that no worker holds.", unheld);
}

}  // namespace

Response get_metrics(const Api& api) {
  const SiteHealth health = api.site.health();
  const std::vector<SourceReport> sources = api.site.sources();
  Metrics metrics;
  metrics.add("build_info", "The running version.", 1, {{"version", TOPOWATCH_VERSION}});
  metrics.add("ready", "1 once started, until stopping.", health.ready);
  metrics.add("advancing", "1 while the service and its threads make progress.", health.advancing);
  metrics.add("unwritten_alerts", "Alerts that wait for room on the disk.",
              health.unwritten_alerts);
  metrics.add("reload_failed", "1 while the last reload has failed.", !health.reload_error.empty());
  // Each worker reports only the sources that it runs, so that sums over a cluster are right.
  for (const SourceReport& source : sources) {
    if (!source.remote) add_source(metrics, source, api.historian.details_of(source.name));
  }
  for (const SinkReport& sink : health.sinks) add_sink(metrics, sink);
  if (health.clustered) add_cluster(metrics, health, sources);
  return {.type = "text/plain; version=0.0.4; charset=utf-8", .body = metrics.text()};
}

}  // namespace topowatch::http
