#include <curl/curl.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <memory>
#include <sstream>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "config/config.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/json.hpp"
#include "daemon/sinks/delivery/http_client.hpp"

namespace topowatch {
namespace {

constexpr const char* kTokenVariable = "TOPOWATCH_OPERATOR_TOKEN";
constexpr double kCallSeconds = 30;

struct ActionArguments {
  std::string config, url;
  std::string subject;  // the source, alert or action
  std::string value, zones;
  bool site = false;  // the subject is one
};

struct ApiCall {
  std::string route;
  Json body;  // null for a GET
};

std::string url_escaped(const std::string& text) {
  const std::unique_ptr<char, decltype(&curl_free)> escaped(
      curl_easy_escape(nullptr, text.data(), static_cast<int>(text.size())), curl_free);
  return escaped ? escaped.get() : "";
}

// The daemon's address and token, as the flags, the environment and then the file give them.
std::pair<std::string, std::string> find_daemon(const ActionArguments& given) {
  HttpOptions http = given.config.empty() ? HttpOptions{} : load_http(given.config);
  if (const char* token = std::getenv(kTokenVariable)) http.operator_token = token;
  if (http.operator_token.empty() ||
      http.operator_token.find_first_of("\r\n") != std::string::npos) {
    throw std::invalid_argument(
        std::string("give a --config that sets http.operator_token, or put that token in ") +
        kTokenVariable);
  }
  if (http.address == "0.0.0.0") http.address = "127.0.0.1";
  if (http.address == "::") http.address = "::1";
  const std::string url = given.url.empty() ? origin_at(http.address, http.port) : given.url;
  return {url.substr(0, url.find_last_not_of('/') + 1), http.operator_token};
}

Json call_daemon(const ActionArguments& given, const ApiCall& call) {
  const auto [url, token] = find_daemon(given);
  HttpClient client({.url = url + "/api/v1/" + call.route,
                     .headers = {{"Authorization", "Bearer " + token}},
                     .timeout_seconds = kCallSeconds,
                     .uses_proxy = false,  // one that is set for webhooks must not get the token
                     .kept_reply_bytes = std::string::npos});
  HttpReply reply;
  try {
    reply = call.body.is_null()
                ? client.get()
                : client.post({{"Content-Type", "application/json"}}, json_line(call.body), {});
  } catch (const std::runtime_error& error) {
    throw std::runtime_error("cannot reach the daemon at " + url +
                             " (--url names another): " + error.what());
  }
  const long status = reply.status;
  auto answer = Json::parse(reply.body, nullptr, false);
  if (status == 200 && answer.is_structured()) return answer;
  const std::string why =
      answer.contains("error") && answer["error"].is_string()
          ? printable(answer["error"].get<std::string>())
          : url + " answered " + std::to_string(status) + ", and not as topowatch does";
  if (status == 400) throw std::invalid_argument(why);
  throw std::runtime_error(why);
}

// On a terminal, asks before a lesson that would make a covered view normal. A script cannot be
// asked, and gets the warning with the answer.
void confirm_risky_lesson(const ActionArguments& given, ApiCall call) {
  const bool teaches = call.route == "accept" || call.route.ends_with("/verdict");
  if (!teaches || isatty(STDIN_FILENO) == 0 || isatty(STDOUT_FILENO) == 0) return;
  call.body["dry_run"] = true;
  const auto foreseen = call_daemon(given, call);
  if (!foreseen.contains("note")) return;
  std::cerr << printable(foreseen.value("note", "")) << "\nGo on? [y/N] ";
  std::string reply;
  std::getline(std::cin, reply);
  if (!reply.starts_with('y') && !reply.starts_with('Y'))
    throw std::runtime_error("nothing was changed");
}

ApiCall snooze_call(const ActionArguments& given) {
  const std::optional<double> seconds = parse_seconds(given.value);
  if (!seconds)
    throw std::invalid_argument("'" + given.value +
                                "' is no duration; write 90s, 15m, 2h or 7d, or 0 to wake it");
  return {"snooze", {{given.site ? "site" : "source", given.subject}, {"seconds", *seconds}}};
}

ApiCall schedule_call(const ActionArguments& given) {
  auto quiet = Json::array();
  std::istringstream entries(given.value == "none" ? "" : given.value);
  for (std::string entry; std::getline(entries >> std::ws, entry, ';');) {
    std::string days, hours, more;
    std::istringstream(entry) >> days >> hours >> more;
    const std::size_t dash = hours.find('-');
    if (dash == std::string::npos || !more.empty()) {
      throw std::invalid_argument("'" + entry +
                                  "' must be days and hours, such as 'mon-fri 08:00-18:00'");
    }
    quiet.push_back({{"days", std::vector{days}},
                     {"from", hours.substr(0, dash)},
                     {"to", hours.substr(dash + 1)}});
  }
  return {"schedule", {{"source", given.subject}, {"quiet", quiet}}};
}

ApiCall masks_call(const ActionArguments& given) {
  ApiCall call{"masks", {{"source", given.subject}}};
  for (const auto& [key, text] :
       {std::pair("ignore", given.value), std::pair("zones", given.zones)}) {
    if (text.empty()) continue;
    call.body[key] = Json::parse(text, nullptr, false);
    if (!call.body[key].is_array())
      throw std::invalid_argument(std::string("--") + key + " must be a list in JSON");
  }
  if (call.body.size() == 1)
    throw std::invalid_argument(
        "give --ignore or --zones; --ignore '[]' removes all that was drawn");
  return call;
}

}  // namespace

std::vector<Command> action_commands() {
  using Given = const ActionArguments&;
  const auto given = std::make_shared<ActionArguments>();
  const auto command = [&](const char* name, const char* help, std::vector<Argument> arguments,
                           ApiCall (*make)(Given)) {
    arguments.push_back({"--config", &given->config,
                         "The daemon's YAML file, for its address and http.operator_token"});
    arguments.push_back({"--url", &given->url, "The address of the daemon, or of any worker"});
    return Command{name, help, std::move(arguments), [given, make] {
                     confirm_risky_lesson(*given, make(*given));
                     const auto answer = call_daemon(*given, make(*given));
                     for (const auto& action : answer.is_array() ? answer : Json::array({answer})) {
                       std::cout << json_line(action) << '\n';
                       if (action.contains("note"))
                         std::cerr << printable(action.value("note", "")) << '\n';
                     }
                   }};
  };
  const Argument source = required({"SOURCE", &given->subject, "The source's name"});
  return {
      command("accept", "Take a source's present view as normal", {source},
              [](Given words) {
                return ApiCall{"accept", {{"source", words.subject}}};
              }),
      command("verdict", "Mark an alert as real, or as false so that its look is learnt",
              {required({"ALERT", &given->subject, "The alert's id"}),
               required({"VERDICT", &given->value, "What it was", one_of({"real", "false"})})},
              [](Given words) {
                return ApiCall{"alerts/" + url_escaped(words.subject) + "/verdict",
                               {{"verdict", words.value}}};
              }),
      command("snooze", "Tell no person of a source for a while",
              {source,
               required({"DURATION", &given->value, "Such as 2h; 0 wakes it"}),
               {"--site", &given->site, "SOURCE is a site, and all of its sources are snoozed"}},
              snooze_call),
      command("schedule", "Set the weekly hours in which no person is told of a source",
              {source, required({"HOURS", &given->value,
                                 "Such as 'mon-fri 08:00-18:00; sat,sun 22:00-06:00', or none"})},
              schedule_call),
      command("masks", "Replace the masks and zones that were drawn for a source",
              {source,
               {"--ignore", &given->value, "Polygons, as [[[x, y], ...], ...]"},
               {"--zones", &given->zones,
                R"(Zones, as [{"name": NAME, "polygon": [[x, y], ...]}, ...])"}},
              masks_call),
      command("actions", "List the latest actions, newest first",
              {{"--source", &given->subject, "Only on this source"}},
              [](Given words) {
                return ApiCall{
                    "actions?limit=1000" +
                    (words.subject.empty() ? "" : "&source=" + url_escaped(words.subject))};
              }),
      command("undo", "Undo an action", {required({"ACTION", &given->subject, "The action's id"})},
              [](Given words) {
                return ApiCall{"actions/" + url_escaped(words.subject) + "/undo", Json::object()};
              })};
}

}  // namespace topowatch
