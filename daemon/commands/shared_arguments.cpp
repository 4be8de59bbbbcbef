#include "daemon/commands/shared_arguments.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <sstream>

#include "base/text.hpp"
#include "config/sources/source_settings.hpp"
#include "core/embedding/feature_names.hpp"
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

void refuse_other_kind(const std::string& flag, const std::filesystem::path& file,
                       std::string_view extension) {
  std::error_code absent;
  if (std::filesystem::is_regular_file(file, absent) && !std::filesystem::is_empty(file, absent) &&
      !lower_case(file.extension().string()).starts_with(extension)) {
    throw std::invalid_argument(flag + ": " + file.string() +
                                " exists, and is of another kind; choose another name");
  }
}

}  // namespace topowatch
