#include <unistd.h>

#include <array>
#include <charconv>
#include <iostream>
#include <memory>

#include "base/progress_bar.hpp"
#include "core/embedding/feature_names.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/shared_arguments.hpp"
#include "pipeline/input/open_source.hpp"

namespace topowatch {
namespace {

struct FeaturesCall {
  SourceOptions source;
  EmbedArguments embed;
};

void print_header(const EmbeddingOptions& embedding) {
  std::cout << "frame";
  for (const std::string& name : feature_names(embedding)) std::cout << ',' << name;
  std::cout << '\n';
}

// With as many digits as give the same double back.
void format_row(const EmbeddedFrame& frame, std::string& row) {
  row = std::to_string(frame.stamp.index);
  std::array<char, 32> text{','};
  for (const double value : frame.features) {
    row.append(text.data(), std::to_chars(&text[1], text.data() + text.size(), value).ptr);
  }
  row += '\n';
}

void print_notes(std::span<const std::string> notes) {
  for (const std::string& note : notes) std::cerr << "topowatch: " << note << '\n';
}

void print_features(const FeaturesCall& call) {
  if (call.embed.regions.size() > 1)
    throw std::invalid_argument(
        "--region is given twice; features measures one region in each run");
  const EmbedOptions options = call.embed.options();
  const auto source = open_source(call.source);
  const std::optional<std::int64_t> expected = source->info().expected_frames;
  const bool redirected = isatty(STDOUT_FILENO) == 0;
  ProgressBar progress;
  std::string row;
  std::size_t notes_printed = 0;
  const std::int64_t frames = embed_source(*source, options, [&](const EmbeddedFrame& frame) {
    if (!frame.new_notes.empty()) progress.clear();
    print_notes(frame.new_notes);
    notes_printed += frame.new_notes.size();
    if (row.empty()) print_header(options.embedding);
    format_row(frame, row);
    std::cout << row;
    if (!expected) std::cout.flush();  // someone may be waiting for each row
    if (!std::cout) throw std::runtime_error("cannot write to standard output");
    if (redirected) progress.show(frame.stamp.index + 1, expected);
  });
  progress.clear();
  print_notes(std::span(source->info().notes).subspan(notes_printed));
  if (const std::int64_t damaged = source->damaged_frames(); damaged > 0)
    std::cerr << "topowatch: damaged frames, which have no row: " << damaged << '\n';
  if (frames == 0) throw InputError("the input holds no frame that can be read");
}

}  // namespace

Command features_command() {
  const auto call = std::make_shared<FeaturesCall>();
  std::vector<Argument> arguments = call->embed.arguments();
  arguments.push_back({"--watch", &call->source.watch,
                       "For a folder or a TIFF: wait for more frames until interrupted"});
  return {.name = "features",
          .help = "Print each frame's features as CSV",
          .arguments = input_arguments(call->source, arguments),
          .run = [call] {
            unpipe_array(call->source.url);
            print_features(*call);
          }};
}

}  // namespace topowatch
