#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "config/http_options.hpp"
#include "daemon/setup/camera_trial.hpp"

namespace topowatch {

struct FirstConfigOptions {
  std::string listen = "127.0.0.1:8765";
  std::string ntfy_url;  // may be empty
};

// Reads them as the daemon will, and gives the page's address. Throws ConfigError.
HttpOptions validate(const FirstConfigOptions& options);

struct FirstConfig {
  std::string yaml;                          // holds no secret
  std::map<std::string, std::string> files;  // of the private folder, by name
};

// Sources that do not work are listed, but not enabled. `folder` is the name of the private folder
// beside the file.
FirstConfig first_config(const std::vector<CameraTrial>& trials, const FirstConfigOptions& options,
                         const std::string& folder);
// The same for a file that exists. Throws std::invalid_argument.
FirstConfig extended_config(const std::filesystem::path& file,
                            const std::vector<CameraTrial>& trials, const std::string& folder);

}  // namespace topowatch
