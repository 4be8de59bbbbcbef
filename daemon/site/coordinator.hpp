#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "config/config.hpp"
#include "daemon/site/alert_writer.hpp"
#include "daemon/site/local_site.hpp"
#include "daemon/site/site.hpp"

namespace topowatch {

// What has become of the sources of earlier configurations. A name that gets the address which
// another has just lost is that source's new name.
class SourceNames {
 public:
  SourceNames() = default;
  SourceNames(Store& store, const Config& config);  // notes the addresses for the next time

  [[nodiscard]] std::string former_name(const std::string& source) const;  // empty for none
  // Whether the name has just passed to another camera, as when two are swapped. What is stored
  // under it must be handed over at once, since the next configuration no longer knows of it.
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

// Decides which of the configured sources run on this machine's LocalSite, and keeps their
// baselines. Its end stops them and keeps their last baselines, within a second.
class Coordinator {
 public:
  virtual ~Coordinator() = default;

  // At the start and after each reload. A source whose options are unchanged must run on, unless
  // it has failed. Any other starts again, from the baseline that it had.
  virtual void configure(const Config& config) = 0;
  // What the page and the API show.
  [[nodiscard]] virtual Site& site() = 0;
};

// Without a cluster: every source runs here, and baselines are kept in the state folder.
std::unique_ptr<Coordinator> run_alone(const Config& config, LocalSite& site);

}  // namespace topowatch
