#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "daemon/store/alerts/alert.hpp"
#include "pipeline/monitor/event.hpp"
#include "pipeline/record/record.hpp"

namespace topowatch {

struct AlertOptions {
  std::string id;  // of [A-Za-z0-9_-]
  AlertPictures pictures;
  std::string public_url;  // of the page; empty for an alert without a link
  std::string origin;      // as the id was made with
  std::string clip;        // a path from the state folder, or empty
  std::string ends;        // of a change: the id of the one that it ends, if not the detector's
  std::string closed, summary;  // of an end that the source has not shown
};

// A change's key is unique within its origin: a live source's name, or this for a recording. It
// stays the same however the path is spelt and while the file grows, but differs for another
// recording saved under that path.
std::string recording_origin(const std::string& input);
// The id depends on no measurement, so a retuned detector does not report old changes again.
std::string change_id(const std::string& origin, const std::string& key);
// change_id() for a change; otherwise one of its own for every event.
std::string alert_id(const Event& event, const std::string& origin);

nlohmann::ordered_json alert_record(const Event& event, const AlertOptions& options);
// The same as one line of text, without its end.
std::string alert_line(const Event& event, const AlertOptions& options);

}  // namespace topowatch
