#pragma once

#include <any>
#include <chrono>
#include <deque>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <vector>

#include "config/connections/connection_settings.hpp"
#include "daemon/store/store.hpp"

namespace topowatch {

// A failure whose cause says how long to keep away.
struct RetryLater : std::runtime_error {
  RetryLater(const std::string& problem, std::chrono::seconds wait, bool counts = false)
      : std::runtime_error(problem), delay(wait), is_attempt(counts) {}
  std::chrono::seconds delay;
  bool is_attempt;  // otherwise the destination has asked for the pause
};

// The destination will never take this alert, but may take the next.
struct Refused : std::runtime_error {
  using std::runtime_error::runtime_error;
};
// As Refused, but thrown by keep_up() for an alert that the sink had held back.
struct RefusedLate : std::runtime_error {
  RefusedLate(const std::string& problem, std::string alert)
      : std::runtime_error(problem), id(std::move(alert)) {}
  std::string id;
};

// One destination, used by one thread. Each call throws std::runtime_error saying what went wrong,
// and gives up promptly once a stop is requested.
class Sink {
 public:
  static constexpr bool kForPeople = false;

  virtual ~Sink() = default;

  // Chooses the waiting alerts to deliver next. An empty result means to wait for more.
  virtual std::vector<Alert> choose(const std::deque<LoggedAlert>& waiting) {
    return {waiting.front()};
  }
  // These return only once the destination has taken what they are given.
  virtual void deliver(const Alert& alert, const std::stop_token& stop) = 0;
  virtual void deliver_together(const std::vector<Alert>& chosen, const std::stop_token& stop) {
    for (const Alert& alert : chosen) deliver(alert, stop);
  }
  // Delivers an alert that was refused and set aside earlier, and so is out of order.
  virtual void deliver_again(const Alert& alert, const std::stop_token& stop) {
    deliver(alert, stop);
  }
  // About once a second while there is nothing to deliver.
  virtual void keep_up(const std::stop_token& /*stop*/) {}
  // Tests the connection without sending an alert, and describes what worked.
  virtual std::string check() = 0;
};

struct SourceCondition {
  std::string state;
  bool wrong = false;         // it has a problem, or something is open
  bool just_started = false;  // so that it may have a problem which is not known yet
  bool operator==(const SourceCondition&) const = default;
};

struct SourceStates {
  std::set<std::string> configured;
  std::map<std::string, SourceCondition> running;  // in this process
};

// How a sink acts for the operator, from its own thread. Throws ActionRefused.
using Perform = std::function<void(const Action&)>;

// A sink that is only checked gets just its name.
struct SinkContext {
  std::string name;
  std::filesystem::path state_dir;
  Store* store = nullptr;
  std::string worker;  // empty outside a cluster
  AlertFilter filter;
  std::function<SourceStates()> sources;
  Perform perform;
};

// One sink's own settings, whatever their type.
class Destination {
 public:
  // `address` tells it from others of its type, and a sink without a name is named after
  // `identity`. Positions in the log are saved under both, so they must stay as they were released.
  template <class ItsSink, class Options>
  static Destination of(const Options& options, std::string address, std::string identity) {
    Destination made;
    made.address = std::move(address);
    made.identity = std::move(identity);
    made.open = [options](const SinkContext& at) { return std::make_unique<ItsSink>(options, at); };
    made.for_people = ItsSink::kForPeople;
    made.options_ = options;
    made.equal_ = [](const std::any& one, const std::any& other) {
      return one.type() == other.type() &&
             std::any_cast<const Options&>(one) == std::any_cast<const Options&>(other);
    };
    return made;
  }
  bool operator==(const Destination& other) const { return equal_(options_, other.options_); }

  std::string address, identity;
  bool for_people = false;
  std::function<std::unique_ptr<Sink>(const SinkContext&)> open;

 private:
  std::any options_;
  bool (*equal_)(const std::any&, const std::any&) = nullptr;
};

// What a sink's folder gives to the list in sinks.cpp.
struct SinkType {
  std::string_view name;
  Keys keys;                            // besides those that every sink has
  Destination (*read)(const Section&);  // throws ConfigError
};

}  // namespace topowatch
