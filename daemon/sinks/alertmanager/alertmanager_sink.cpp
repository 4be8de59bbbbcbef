#include <algorithm>
#include <optional>
#include <utility>

#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "daemon/sinks/delivery/sink.hpp"
#include "daemon/sinks/notify/notifier.hpp"

namespace topowatch {
namespace {

constexpr std::string_view kAlertsRoute = "/api/v2/alerts";
// Enough for a restart of the daemon, or a take-over, to resolve nothing.
constexpr double kShortestLifeSeconds = 300;
constexpr int kResendsInALife = 4;
constexpr double kResolvedSeconds = 300;

struct AlertmanagerOptions {
  HttpEndpoint endpoint;
  std::map<std::string, std::string> labels;
  double resend_seconds = 60;
  bool operator==(const AlertmanagerOptions&) const = default;
};

// Alertmanager keeps its alerts in memory and lets them expire, so those that are open are sent
// again and again, and those that are resolved for five minutes more.
class AlertmanagerSink : public Notifier {
 public:
  AlertmanagerSink(AlertmanagerOptions options, SinkContext context)
      : Notifier(std::move(context), false),
        options_(std::move(options)),
        client_(options_.endpoint) {}

  void keep_up(const std::stop_token& stop) override {
    Notifier::keep_up(stop);
    if (Clock::now() >= next_resend_) resend(stop);
  }

  std::string check() override { return client_.check(); }

 private:
  void notify(const std::vector<Notification>& alike, const std::stop_token& stop) override {
    const Notification& notification = alike.front();
    post(notification, stop);
    if (notification.is_good())
      resolved_[identity_of(notification)] = {notification, deadline_in(kResolvedSeconds)};
  }

  void post(const Notification& notification, const std::stop_token& stop) {
    if (!notification.is_good()) resolved_.erase(identity_of(notification));
    const std::string body = json_line(Json::array({postable(notification)}));
    // After a failure it may have restarted, and know nothing.
    const Clock::time_point planned = std::exchange(next_resend_, {});
    client_.require_taken(client_.post({{"Content-Type", "application/json"}}, body, stop));
    next_resend_ = planned;
  }

  // One by one, so that an alert that is refused lets no other expire.
  void resend(const std::stop_token& stop) {
    std::optional<RefusedLate> refused;
    std::vector<Notification> all = problems(true);
    for (const Notification& open : all) resolved_.erase(identity_of(open));
    std::erase_if(resolved_, [](const auto& entry) { return Clock::now() > entry.second.until; });
    for (const auto& entry : resolved_) all.push_back(entry.second.notification);
    for (const Notification& notification : all) {
      try {
        post(notification, stop);
      } catch (const Refused& refusal) {
        refused.emplace(refusal.what(), notification.alert.id);
      }
    }
    next_resend_ = deadline_in(options_.resend_seconds);
    if (refused) throw RefusedLate(*refused);
  }

  // Alertmanager identifies an alert by its labels. So they hold nothing that differs between
  // workers, between a start and its end, or between the alerts of one outage.
  [[nodiscard]] Json labels_of(const Alert& alert) const {
    Json labels = options_.labels;
    labels["alertname"] = alert.is_health() ? "TopowatchOutage" : "TopowatchChange";
    labels["source"] = alert.source;
    if (alert.type == kDiskFull) labels["alertname"] = "TopowatchDiskFull";
    if (alert.is_health() || alert.type == kDiskFull) return labels;
    labels["alert_id"] = alert.is_end() ? alert.ends : alert.id;
    if (!alert.kind.empty()) labels["kind"] = alert.kind;
    if (!alert.zone.empty()) labels["zone"] = alert.zone;
    return labels;
  }

  [[nodiscard]] std::string identity_of(const Notification& notification) const {
    return json_line(labels_of(notification.start.value_or(notification.alert)));
  }

  [[nodiscard]] Json postable(const Notification& notification) const {
    const Alert& start = notification.start ? *notification.start : notification.alert;
    const WallTime now = wall_time();
    const Seconds life(std::max(kShortestLifeSeconds, kResendsInALife * options_.resend_seconds));
    WallTime ends = now + std::chrono::duration_cast<WallTime::duration>(life);
    // An end that lies ahead by Alertmanager's clock resolves nothing, so take the earliest.
    if (notification.is_good()) ends = std::min(now, notification.alert.began());
    const WallTime starts = std::min({start.began(), now, ends});
    const Message message = message_of({notification});
    Json alert{{"labels", labels_of(start)},
               {"annotations", {{"summary", message.title}, {"description", message.text}}},
               {"startsAt", format_timestamp(starts)},
               {"endsAt", format_timestamp(ends)}};
    if (!message.link.empty()) alert["generatorURL"] = message.link;
    return alert;
  }

  struct Resolved {
    Notification notification;
    Clock::time_point until;
  };

  AlertmanagerOptions options_;
  HttpClient client_;
  std::map<std::string, Resolved> resolved_;  // by identity
  Clock::time_point next_resend_;
};

Destination read_alertmanager(const Section& section) {
  AlertmanagerOptions options{read_endpoint(section)};
  std::string& url = options.endpoint.url;
  const std::string query = url.substr(std::min(url.find('?'), url.size()));
  url.erase(url.find_last_not_of('/', url.size() - query.size() - 1) + 1);
  url.append(url.ends_with(kAlertsRoute) ? "" : kAlertsRoute).append(query);
  if (const auto labels = section.find("labels")) {
    const Keys own{"alertname", "source", "alert_id", "kind", "zone"};
    for (const auto& [name, value] : labels->entries()) {
      if (name.empty() || is_digit(name.front()) || !made_of(name, "_")) {
        value.fail("a label's name takes letters, digits and '_', and no digit first");
      }
      if (std::ranges::count(own, name) > 0) value.fail("is set by topowatch; choose another name");
      options.labels[name] = value.text();
    }
  }
  if (const auto resend = section.find("resend")) options.resend_seconds = resend->seconds(1, 3600);
  return Destination::of<AlertmanagerSink>(options, url, url);
}

}  // namespace

SinkType alertmanager_sink_type() {
  return {"alertmanager", with_endpoint_keys({"labels", "resend"}), read_alertmanager};
}

}  // namespace topowatch
