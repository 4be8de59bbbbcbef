#pragma once

#include <map>
#include <string>

#include "config/config.hpp"
#include "daemon/site/alert_writer.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

// What has become of the sources of earlier configurations. A name that comes while another with
// the same address goes is that source's new name.
class SourceNames {
 public:
  SourceNames() = default;
  SourceNames(Store& store, const Config& config);  // notes the addresses for the next time

  [[nodiscard]] std::string former_name(const std::string& source) const;  // empty for none
  // Nothing for a source that is to be watched.
  [[nodiscard]] std::optional<Closing> why_gone(const std::string& source) const;
  // Gives each renamed source its masks, schedule and snooze. Throws what Site::amend() throws.
  void carry_over_actions(Site& site) const;

 private:
  std::map<std::string, bool> enabled_;
  std::map<std::string, std::string> former_names_;
};

}  // namespace topowatch
