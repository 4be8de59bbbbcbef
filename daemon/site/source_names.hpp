#pragma once

#include <map>
#include <set>
#include <string>

#include "daemon/site/site.hpp"

namespace topowatch {

// Finds the sources that were renamed, disabled or removed since an earlier configuration. A source
// counts as renamed if its URL now stands under another name.
class SourceNames {
 public:
  SourceNames() = default;
  SourceNames(Store& store, const Config& config);  // notes the addresses for the next time

  [[nodiscard]] std::string former_name(const std::string& source) const;  // empty for none
  // Whether the name now stands for another camera, as when two names are swapped. What is stored
  // under it must be moved at once, since the next reload cannot tell this any more.
  [[nodiscard]] bool changed_hands(const std::string& source) const {
    return changed_hands_.contains(source);
  }
  // Nothing for a source that is still to be watched under this name.
  [[nodiscard]] std::optional<Closing> why_gone(const std::string& source) const;
  // Gives each renamed source its masks, schedule and snooze. Throws what Site::amend() throws.
  void carry_over_actions(Site& site) const;

 private:
  std::map<std::string, bool> enabled_;
  std::map<std::string, std::string> former_names_;
  std::set<std::string> changed_hands_;
};

}  // namespace topowatch
