#include "daemon/commands/shared_arguments.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <sstream>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "config/sources/source_settings.hpp"
#include "core/embedding/feature_names.hpp"
#include "core/embedding/frame_embedder.hpp"
#include "core/embedding/smoother.hpp"

namespace topowatch {
namespace {

// The settings that every command takes which reads an input.
constexpr std::array<std::string_view, 5> kInputKeys{"channel", "dataset", "axes", "position",
                                                     "fps"};

Argument flag_of(const SourceSetting& setting, const std::function<void(const Setting&)>& take) {
  std::string name = "--" + std::string(setting.key);
  std::ranges::replace(name, '_', '-');
  std::ostringstream type;
  type << setting.value.type;
  if (const auto range = setting.value.range) {
    type << ":from " << range->first << " to " << range->second;
  }
  const auto read = [=](const std::string& text) { take(Setting::of_flag(name, text)); };
  return {name, Argument::Reader{read, type.str()}, std::string(setting.help),
          one_of(setting.value.choices)};
}

}  // namespace

std::vector<Argument> setting_arguments(GivenSettings& given) {
  std::vector<Argument> arguments;
  MonitorOptions unused;
  for (const SourceSetting& setting : source_settings(unused)) {
    const auto keep = [&given, key = setting.key](const Setting& value) {
      given.emplace(key, value);
    };
    if (!setting.help.empty()) arguments.push_back(flag_of(setting, keep));
  }
  return arguments;
}

std::vector<Argument> input_arguments(SourceOptions& source, const std::vector<Argument>& others) {
  std::vector<Argument> arguments{
      required({"INPUT", &source.url, "A file, folder or stream, or simulated:"})};
  const auto options = std::make_shared<MonitorOptions>();
  for (const SourceSetting& setting : source_settings(*options)) {
    if (std::ranges::count(kInputKeys, setting.key) == 0) continue;
    const auto apply = [&source, options, read = setting.value.read](const Setting& value) {
      options->source = source;
      read(value);
      source = options->source;
    };
    arguments.push_back(flag_of(setting, apply));
  }
  arguments.insert(arguments.end(), others.begin(), others.end());
  return arguments;
}

std::vector<Argument> EmbedArguments::arguments(
    const std::vector<std::string>& further_embeddings) {
  std::vector<std::string> embeddings(kEmbeddingNames.begin(), kEmbeddingNames.end());
  embeddings.insert(embeddings.end(), further_embeddings.begin(), further_embeddings.end());
  return {
      {"--embedding", &embedding, "What to measure in each frame", embeddings},
      {"--sigma", &sigmas, "Smoothing in pixels, 0 for none; with several, features at each",
       in_range(0, kMaxSigma)},
      {"--polynomial", &polynomial, "Add the features' squares and pairwise products"},
      {"--region",
       Argument::Reader{[this](const std::string& text) { regions.push_back(parse_region(text)); },
                        "FLOAT", true},
       "x1,y1,x2,y2,...: a rectangle's two corners or a polygon's, as fractions of "
       "the frame from its top left"},
      {"--backend", &backend, "What computes persistence", one_of(kBackendNames)},
      {"--threads", &threads, "Threads to use, 0 for one per core", in_range(0, 256)}};
}

EmbedOptions EmbedArguments::options() const {
  EmbedOptions options{
      .embedding =
          {.kind = enum_named<Embedding>(kEmbeddingNames, embedding).value_or(Embedding::fstat),
           .sigmas = sigmas,
           .backend = enum_named<PersistenceBackend>(kBackendNames, backend).value(),
           .polynomial = polynomial},
      .region = regions.size() == 1 ? regions[0] : Polygon(),
      .threads = threads};
  const FrameEmbedder checked(options.embedding);
  return options;
}

std::optional<WallTime> read_time(const std::string& flag, const std::string& text, WallTime now) {
  if (text.empty()) return std::nullopt;
  if (const auto time = parse_timestamp(text)) return time;
  // A bare number could be a year, or seconds since 1970, so an age needs its unit.
  const std::optional<double> age = parse_seconds(text);
  if (!age || parse_number(text) || *age < 0 || *age > 4e9) {
    throw std::invalid_argument(flag + ": '" + text +
                                "' is no time; write 2026-12-21, 2026-12-21T07:15, "
                                "2026-12-21T07:15:02Z, or an age such as 90s, 15m, 2h or 7d");
  }
  return now - std::chrono::milliseconds(std::llround(*age * 1000));
}

void refuse_other_kind(const std::string& flag, const std::filesystem::path& file,
                       std::string_view extension) {
  std::error_code absent;
  if (std::filesystem::is_regular_file(file, absent) && !std::filesystem::is_empty(file, absent) &&
      !lower_case(file.extension().string()).starts_with(extension)) {
    throw std::invalid_argument(flag + ": " + file.string() +
                                " exists, and is of another kind; choose another name");
  }
}

void require_writable(const std::string& flag, const std::filesystem::path& file) {
  std::error_code absent;
  const std::filesystem::path folder = file.has_parent_path() ? file.parent_path() : ".";
  const std::filesystem::path& changed = std::filesystem::exists(file, absent) ? file : folder;
  if (!std::filesystem::is_directory(file, absent) && access(changed.c_str(), W_OK) == 0) return;
  throw std::runtime_error(
      flag + ": " + file.string() +
      " cannot be written; name a file in a folder that exists and that you may write to");
}

}  // namespace topowatch
