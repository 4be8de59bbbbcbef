#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/syntax/setting.hpp"
#include "core/detector/interface/detector_options.hpp"
#include "pipeline/monitor/monitor_options.hpp"

namespace topowatch {

// Of a zone or a source: any one line of up to 200 bytes.
std::string read_name(const Setting& setting);

// One setting of a source. `key` is its name in YAML. With `help` it is also a flag of `scan`,
// spelt with dashes.
struct SourceSetting {
  struct Value {
    std::function<void(const Setting&)> read;  // into the options
    std::string_view type = "TEXT";            // for the help; empty for a flag without a value
    std::optional<std::pair<double, double>> range;
    std::vector<std::string_view> choices;
  };

  std::string_view key;
  Value value;
  std::string_view help;
  std::optional<Profile> profile;  // under which alone it has an effect
};

// The first picture of the file that is named. Throws ConfigError.
ReferencePicture read_reference(const Setting& given);

// The table of all settings, in the order in which they are to be read into `options`.
std::vector<SourceSetting> source_settings(MonitorOptions& options);

// Gives the setting of a key, if there is one.
using SettingLookup = std::function<std::optional<Setting>(std::string_view key)>;
// A source's `own` settings go before the `defaults`, and must have an effect. Throws ConfigError,
// or std::invalid_argument for settings that do not go together.
MonitorOptions read_source_settings(std::string url, const SettingLookup& own,
                                    const SettingLookup& defaults = {});

}  // namespace topowatch
