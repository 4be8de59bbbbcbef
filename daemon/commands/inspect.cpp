#include <spdlog/fmt/fmt.h>

#include <iostream>
#include <memory>

#include "base/text.hpp"
#include "config/sources/source_settings.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/json.hpp"
#include "daemon/logging.hpp"
#include "daemon/site/history/camera_history.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/sample_queue.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

// Enough pictures that a passer-by cannot decide the result. Of a long recording, the first minute
// is used.
constexpr std::size_t kInspectedPictures = 7;
constexpr double kInspectedLiveSeconds = 2, kInspectedSeconds = 60;

struct InspectArguments {
  std::vector<std::string> inputs;
  std::string reference;
  bool json = false;
};

Inspection inspect_input(const SourceOptions& input, const ReferencePicture& reference) {
  const std::unique_ptr<FrameSource> source = open_source(input);
  const SourceInfo& info = source->info();
  const double seconds = info.live ? kInspectedLiveSeconds : kInspectedSeconds;
  const std::int64_t frames = info.expected_frames.value_or(0);
  std::vector<Inspection> found;
  while (found.size() < kInspectedPictures) {
    const std::optional<FrameStamp> stamp = source->advance();
    if (!stamp) break;
    const double share = static_cast<double>(found.size()) / kInspectedPictures;
    if (stamp->seconds >= share * seconds ||
        (frames > 0 && static_cast<double>(stamp->index) >= share * static_cast<double>(frames)))
      found.push_back(inspect_picture(source->preview(kPreviewSide), reference));
  }
  if (found.empty())
    throw InputError(parse_address(input).shown + ": it opens, but gives no picture");
  return typical_of(found);
}

void print_inspection(const std::string& name, const Inspection& inspection, bool as_json) {
  Json line{{"source", name}};
  line.update(inspection_json(inspection));
  if (as_json) {
    std::cout << json_line(line) << '\n';
    return;
  }
  std::string measures;
  for (const auto& measure : line["quality"].items())
    measures += fmt::format("{}{} {:.2f}", measures.empty() ? "" : ", ", measure.key(),
                            measure.value().get<double>());
  const std::size_t count = inspection.flaws.size();
  std::cout << printable(name) << ": "
            << (count == 0 ? "nothing to mend" : count_of(count, "finding")) << " (" << measures
            << ")\n";
  for (const Flaw flaw : inspection.flaws)
    std::cout << fmt::format("  {:12} {}\n", name_of(flaw), advice_on(flaw, inspection.other_view));
}

// A failing input does not stop the others.
void inspect_inputs(const InspectArguments& given) {
  ReferencePicture reference;
  if (!given.reference.empty())
    reference = read_reference(Setting::of_flag("--reference", given.reference));
  std::size_t failures = 0;
  for (const std::string& url : given.inputs) {
    try {
      const SourceOptions input{.url = url};
      print_inspection(parse_address(input).shown, inspect_input(input, reference), given.json);
    } catch (const InputError& error) {
      if (given.inputs.size() == 1) throw;
      report_failure(error.what());
      ++failures;
    }
  }
  if (failures > 0) throw std::runtime_error(count_of(failures, "input") + " could not be read");
}

}  // namespace

Command inspect_command() {
  const auto given = std::make_shared<InspectArguments>();
  return {.name = "inspect",
          .help = "Say whether a camera's picture is blurred, dark, dazzled or blank",
          .arguments =
              {required({"INPUT", &given->inputs,
                         "Pictures, recordings or cameras, each judged by itself"}),
               {"--reference", &given->reference,
                "A picture of the view as it should be; also finds a move, a cover, dirt and haze"},
               {"--json", &given->json, "One JSON object an input"}},
          .run = [given] { inspect_inputs(*given); }};
}

}  // namespace topowatch
