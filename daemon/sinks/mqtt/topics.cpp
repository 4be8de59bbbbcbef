#include "daemon/sinks/mqtt/topics.hpp"

#include <algorithm>
#include <array>

#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "daemon/store/alerts/alert_record.hpp"

namespace topowatch {
namespace {

constexpr Entity kAlertEvent{"event", "event"}, kOutageSensor{"binary_sensor", "binary_sensor"},
    kProblemSensor{"binary_sensor", "open_problem"}, kImageEntity{"image", "image"},
    kAcceptButton{"button", "accept"}, kSnoozeSwitch{"switch", "snooze"};
// Home Assistant's own setting, which does not follow its discovery prefix.
constexpr const char* kBirthTopic = "homeassistant/status";
constexpr int kFailuresToWithhold = 3;
constexpr std::chrono::seconds kFirstPause{5}, kLongestPause{3600};
constexpr int kMostDoublings = 10;

}  // namespace

std::string MqttTopics::topic(const std::string& source, const char* leaf) const {
  return options_.topic + "/" + topic_level(source) + "/" + leaf;
}

MqttMessage MqttTopics::status(bool online) const {
  return {options_.topic + "/status" + (worker_.empty() ? "" : "/" + worker_),
          online ? "online" : "offline", true};
}

std::vector<MqttMessage> MqttTopics::states(const std::string& source,
                                            const SourceCondition& condition, bool snoozed) const {
  const bool wrong = condition.wrong;
  std::vector<MqttMessage> messages{{topic(source, "state"), condition.state, true}};
  // OFF is not published before the first frame is analysed, or each restart would seem to end a
  // problem.
  if (wrong || !condition.just_started)
    messages.push_back({topic(source, "problem"), wrong ? "ON" : "OFF", true});
  if (options_.controls)
    messages.push_back({topic(source, "snoozed"), snoozed ? "ON" : "OFF", true});
  return messages;
}

// Home Assistant records every attribute of every event, so the posterior stays out.
std::vector<MqttMessage> MqttTopics::events(const Alert& alert) const {
  if (options_.discovery_prefix.empty()) return {};
  Json event{{"event_type", alert.type},
             {"alert_id", alert.id},
             {"time", format_timestamp(alert.time)},
             {"summary", alert.summary}};
  if (!alert.kind.empty()) event["kind"] = alert.kind;
  if (!alert.zone.empty()) event["zone"] = alert.zone;
  if (!alert.ends.empty()) event["ends"] = alert.ends;
  if (alert.routine) event["routine"] = true;
  if (!alert.link.empty()) event["link"] = alert.link;
  return {{topic(alert.source, "event"), json_line(event)}};
}

std::string MqttTopics::device(const std::string& source) const {
  return topic_level(options_.topic) + "_" + topic_level(source);
}

std::string MqttTopics::config_topic(const std::string& source, const Entity& entity) const {
  return options_.discovery_prefix + "/" + entity.component + "/" + device(source) + "_" +
         entity.suffix + "/config";
}

std::vector<MqttMessage> MqttTopics::discovery(const std::string& source, bool covered) const {
  std::vector<MqttMessage> messages;
  if (options_.discovery_prefix.empty()) return messages;
  const auto add = [&](const Entity& entity, Json config) {
    config["unique_id"] = device(source) + "_" + entity.suffix;
    config["availability_topic"] = status(true).topic;
    config["device"] = {{"identifiers", Json::array({device(source)})},
                        {"name", source},
                        {"model", "topowatch"},
                        {"sw_version", TOPOWATCH_VERSION}};
    messages.push_back({config_topic(source, entity), json_line(config), true});
  };
  add(kAlertEvent,
      {{"name", "Alert"}, {"state_topic", topic(source, "event")}, {"event_types", kAlertTypes}});
  add(kOutageSensor,
      {{"name", "Problem"},
       {"device_class", "problem"},
       {"state_topic", topic(source, "state")},
       {"value_template", "{{ 'ON' if value in ['lost', 'frozen', 'failed'] else 'OFF' }}"}});
  add(kProblemSensor, {{"name", "Needs attention"},
                       {"device_class", "problem"},
                       {"state_topic", topic(source, "problem")}});
  if (options_.pictures)
    add(kImageEntity, {{"name", "Last change"}, {"image_topic", topic(source, "picture")}});
  if (options_.controls) {
    // A button cannot ask for confirmation, so its name carries the warning.
    const char* accept =
        covered ? "Accept the covered view (darkness will raise no alert)" : "Accept the view";
    add(kAcceptButton, {{"name", accept}, {"command_topic", topic(source, "accept")}});
    add(kSnoozeSwitch, {{"name", "Snooze"},
                        {"command_topic", topic(source, "snooze")},
                        {"state_topic", topic(source, "snoozed")}});
  }
  return messages;
}

std::vector<MqttMessage> MqttTopics::subscriptions() const {
  std::vector<MqttMessage> wanted;
  if (!options_.discovery_prefix.empty()) {
    wanted.push_back({kBirthTopic});
    const std::string beside = options_.discovery_prefix + "/status";
    if (beside != kBirthTopic) wanted.push_back({beside});
  }
  if (options_.controls) {
    wanted.insert(wanted.end(), {{options_.topic + "/+/accept"}, {options_.topic + "/+/snooze"}});
  }
  return wanted;
}

bool MqttTopics::is_birth(const MqttMessage& message) const {
  return message.payload == "online" && message.topic != status(true).topic &&
         (message.topic == kBirthTopic || message.topic == options_.discovery_prefix + "/status");
}

std::vector<MqttMessage> MqttTopics::removal(const std::string& source, Part part) const {
  struct Retained {
    std::vector<Entity> entities;
    std::vector<const char*> leaves;
  };
  static const std::array kByPart{
      Retained{{kAlertEvent, kOutageSensor, kProblemSensor, kImageEntity},
               {"picture", "problem", "state"}},
      Retained{{kImageEntity}, {"picture"}}, Retained{{kAcceptButton, kSnoozeSwitch}, {"snoozed"}}};
  const auto& [entities, leaves] = kByPart[static_cast<int>(part)];
  std::vector<MqttMessage> messages;
  for (const Entity& entity : entities) {
    if (!options_.discovery_prefix.empty())
      messages.push_back({config_topic(source, entity), "", true});
  }
  for (const char* leaf : leaves) messages.push_back({topic(source, leaf), "", true});
  return messages;
}

bool TopicBackoff::release(Clock::time_point now) {
  return std::erase_if(until_, [&](const auto& pause) { return pause.second <= now; }) > 0;
}

std::optional<std::chrono::seconds> TopicBackoff::note_failure(const std::string& kind,
                                                               Clock::time_point now) {
  answered_.clear();
  const int doublings = ++failures_[kind] - kFailuresToWithhold;
  if (doublings < 0) return std::nullopt;
  const std::chrono::seconds pause =
      std::min(kLongestPause, kFirstPause * (1 << std::min(doublings, kMostDoublings)));
  until_[kind] = now + pause;
  return pause;
}

void TopicBackoff::all_went_well() {
  for (const std::string& kind : answered_) failures_.erase(kind);
  answered_.clear();
}

}  // namespace topowatch
