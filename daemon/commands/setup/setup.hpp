#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "config/http_section.hpp"
#include "core/detector/camera/quality/quality.hpp"
#include "pipeline/source/address.hpp"
#include "pipeline/source/picture.hpp"
#include "pipeline/source/source_options.hpp"

namespace topowatch {

struct CameraTrial {
  std::string name, site;
  SourceOptions source;
  std::vector<SourceOptions> other_streams;  // of the same camera
  std::string finding;                       // what it gives, or what is wrong
  Picture picture;                           // empty if it gave none
  std::int64_t pixels = 0;
  std::vector<Flaw> flaws;

  [[nodiscard]] bool works() const { return !picture.bytes.empty(); }
};

// Each word is URL or NAME=URL. Throws std::invalid_argument.
std::vector<CameraTrial> read_cameras(const std::vector<std::string>& words);
// Throws std::invalid_argument for a URL that can never be opened.
Address usable_address(const SourceOptions& source);
// Names each unnamed camera after its host or file, and a recorder's channels after their paths.
// Throws std::invalid_argument for a name that is `taken` or given twice, or as usable_address().
void name_cameras(std::vector<CameraTrial>& trials, std::set<std::string> taken);

// Reads a picture from each, several at a time. The smallest stream that works becomes its source.
void try_cameras(std::vector<CameraTrial>& trials);

// For a terminal with 24-bit colour: two pixels to a character, one above the other.
std::string picture_as_text(const Picture& picture);

struct CameraImport {
  std::vector<CameraTrial> cameras;
  std::vector<std::string> unusable;  // "FILE:LINE: NAME: why", without secrets
};

// Frigate's or go2rtc's YAML, or a table with a header. Throws std::invalid_argument, naming the
// line, for a file that is none of these.
CameraImport import_cameras(const std::filesystem::path& file);

struct FirstConfigOptions {
  std::string listen = "127.0.0.1:8765";
  std::string ntfy_url;  // may be empty
};

// Reads them as the daemon will, and gives the page's address. Throws ConfigError.
HttpOptions validate(const FirstConfigOptions& options);

struct FirstConfig {
  std::string folder;  // the name of the private folder beside the file
  std::string yaml;    // holds no secret
  std::map<std::string, std::string> files{{".gitignore", "*\n"}};  // of that folder, by name
};

// Sources that do not work are listed, but not enabled.
FirstConfig first_config(const std::vector<CameraTrial>& trials, const FirstConfigOptions& options,
                         const std::string& folder);
// The same for a file that exists. Throws std::invalid_argument.
FirstConfig extended_config(const std::filesystem::path& file,
                            const std::vector<CameraTrial>& trials, const std::string& folder);

}  // namespace topowatch
