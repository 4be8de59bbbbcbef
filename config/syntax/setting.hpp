#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace topowatch {

// The message names the file, line and key, and the cure.
struct ConfigError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

class Section;
struct YamlNode;

// One value of a configuration file. Each getter replaces ${NAME} by the environment's value, and
// throws ConfigError if the result is not what it asks for. Both ends belong to a range.
//
//   const Section mqtt = setting.section({"host", "port"});
//   options.host = mqtt.require("host").text();
//   if (const auto port = mqtt.find("port")) options.port = port->integer(1, 65535);
class Setting {
 public:
  // The whole of a YAML text. Errors name `file`, and relative paths start at its folder.
  static Setting parse(const std::string& text, const std::filesystem::path& file);
  // The same for a file. `encoding` is set to what the file was saved as.
  static Setting load(const std::filesystem::path& file, std::string* encoding = nullptr);
  // The value of a flag on the command line, which errors then name.
  static Setting of_flag(const std::string& flag, const std::string& text);

  [[nodiscard]] std::string text() const;  // never empty
  [[nodiscard]] bool flag() const;
  [[nodiscard]] double number(double least, double most) const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] double seconds(double least, double most) const;       // 90, "90s", "1.5 h", "30d"
  [[nodiscard]] std::uint64_t bytes(double least, double most) const;  // 4096, "20 MB", "1GiB"
  [[nodiscard]] std::filesystem::path path() const;                    // made absolute
  // The index of the name that was given.
  [[nodiscard]] std::size_t choice(const std::vector<std::string_view>& names) const;
  // A text, {env: NAME}, {file: PATH} or {credential: ID}. scrub() hides it from now on.
  [[nodiscard]] std::string secret() const;
  // Takes what secret() takes. scrub() hides its password from now on, and a path kept apart.
  [[nodiscard]] std::string url() const;

  // Anything but a list counts as a list of one, and no value as a list of none.
  [[nodiscard]] std::vector<Setting> list() const;
  // Refuses a key that is not among `keys`. No value counts as a section without keys.
  [[nodiscard]] Section section(const std::vector<std::string_view>& keys) const;
  // A section whose keys are the user's to choose.
  [[nodiscard]] std::vector<std::pair<std::string, Setting>> entries() const;
  [[nodiscard]] bool is_list() const;
  [[nodiscard]] bool is_section() const;
  [[nodiscard]] bool is_blank() const;  // written as ""
  // Some of it is kept out of the file, in a variable or another file.
  [[nodiscard]] bool is_kept_apart() const;

  // Another path, made absolute as path() would.
  [[nodiscard]] std::filesystem::path resolve(const std::string& path) const;
  [[nodiscard]] int line() const;
  // Throws "FILE:LINE: KEY: problem".
  [[noreturn]] void fail(const std::string& problem) const;
  // Runs `use`, and turns what it throws into a ConfigError that names this setting.
  void blame(const std::function<void()>& use) const;

 private:
  friend class Section;
  struct Document;

  Setting(std::shared_ptr<Document> document, const YamlNode& node, std::string key, int line);
  [[nodiscard]] Setting child(const YamlNode& node, std::string key, int line) const;
  [[nodiscard]] std::string fetched() const;
  [[noreturn]] void refuse(const std::string& wanted) const;

  std::shared_ptr<Document> document_;
  const YamlNode* node_;
  std::string key_;
  int line_;
};

class Section {
 public:
  [[nodiscard]] std::optional<Setting> find(std::string_view key) const;
  [[nodiscard]] Setting require(std::string_view key) const;
  [[noreturn]] void fail(const std::string& problem) const { whole_.fail(problem); }
  void blame(const std::function<void()>& use) const { whole_.blame(use); }

 private:
  friend class Setting;
  explicit Section(Setting whole) : whole_(std::move(whole)) {}

  Setting whole_;
};

}  // namespace topowatch
