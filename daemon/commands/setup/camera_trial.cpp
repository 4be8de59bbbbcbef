#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <regex>
#include <span>
#include <stdexcept>
#include <utility>

#include "base/secrets.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "config/sources/source_settings.hpp"
#include "daemon/commands/setup/setup.hpp"
#include "pipeline/input/open_source.hpp"
#include "pipeline/monitor/sample_queue.hpp"

namespace topowatch {
namespace {

constexpr std::size_t kMostTrialsAtOnce = 16;
constexpr int kTrialPictureSide = 1280;
constexpr int kTextColumns = 64;

CameraTrial split_name(const std::string& word) {
  const std::size_t equals = word.find_first_of("=/");
  std::error_code ignored;
  if (equals == std::string::npos || word[equals] != '=' || is_simulated(word) ||
      std::filesystem::exists(word, ignored))
    return {.source = {.url = word}};
  return {.name = read_name(Setting::of_flag("a camera's name", word.substr(0, equals))),
          .source = {.url = word.substr(equals + 1)}};
}

std::string name_from(const Address& address) {
  const std::string& shown = address.shown;
  if (address.kind == AddressKind::simulated) return shown.substr(0, shown.find(':'));
  if (address.kind == AddressKind::stream) {
    const std::string host = shown.substr(address.scheme.size() + 3);
    return host.starts_with('[') ? host.substr(1, host.find(']') - 1)
                                 : host.substr(0, host.find_first_of(":/"));
  }
  const auto path = std::filesystem::absolute(shown).lexically_normal();
  return (path.has_filename() ? path : path.parent_path()).stem();
}

std::string server_of(const Address& address) {
  return address.shown.substr(0, address.shown.find('/', address.scheme.size() + 3));
}

// The words of a stream's path, and the channel in its query. The rest of a query may be a secret.
std::vector<std::string> words_in_path(const Address& address) {
  static const std::regex word(R"([^/]+)"),
      channel(R"([?&_/](channel|chn?|camera|cam)=(\d{1,4})(?![^&_]))", std::regex::icase);
  const std::string path = address.shown.substr(server_of(address).size()).substr(0, 150);
  std::vector<std::string> words(std::sregex_token_iterator(path.begin(), path.end(), word), {});
  if (std::smatch found; std::regex_search(address.without_login, found, channel))
    words.insert(words.end(), {found[1], found[2]});
  return words;
}

// A name from the part of the path that differs from the server's other streams. Empty if none
// does.
std::string channel_name(const Address& address, const std::vector<Address>& all, bool host_taken) {
  const std::vector<std::string> words = words_in_path(address);
  std::size_t first = host_taken && !words.empty() ? words.size() - 1 : words.size();
  for (const Address& other : all) {
    if (other.kind != AddressKind::stream || server_of(other) != server_of(address)) continue;
    const auto differs = std::ranges::mismatch(words, words_in_path(other)).in1;
    first = std::min<std::size_t>(first, differs - words.begin());
  }
  if (first > 0 && first < words.size() && is_digit(words[first][0])) --first;
  return joined(std::span(words).subspan(first), "-");
}

void try_camera(CameraTrial& trial) {
  SourceOptions options = trial.source;
  options.endless = true;  // as the daemon will open it
  const std::unique_ptr<FrameSource> source = open_source(options);
  if (!source->advance()) throw InputError("it opens, but gives no picture");
  Image frame;
  source->read(frame);
  const SourceInfo& info = source->info();
  trial.finding = fmt::format("{}, {} x {}", info.format, frame.width, frame.height);
  if (!info.live) trial.finding += "; a recording, which is read once";
  for (const std::string& note : info.notes) trial.finding.append("; ").append(note);
  trial.picture = source->preview(kTrialPictureSide);
  trial.pixels = std::ssize(frame.pixels);
  if (info.bits > 10 || is_simulated(options.url)) return;  // an instrument's frame is no view
  trial.flaws = inspect_picture(source->preview(kPreviewSide)).flaws;
  for (const Flaw flaw : trial.flaws) trial.finding.append("; ").append(name_of(flaw));
}

// "R;G;B" of the square's mean.
std::string colour_of_square(const Picture& picture, int left, int top, int side) {
  std::array<int, 3> sums{};
  for (int y = top; y < top + side; ++y) {
    for (int x = left; x < left + side; ++x) {
      for (int c = 0; c < 3; ++c)
        sums[c] += picture.bytes[(y * picture.width + x) * picture.channels + c % picture.channels];
    }
  }
  const int pixels = side * side;
  return fmt::format("{};{};{}", sums[0] / pixels, sums[1] / pixels, sums[2] / pixels);
}

}  // namespace

Address usable_address(const SourceOptions& source) {
  const std::string& url = source.url;
  if (url.empty() || url == "-") throw std::invalid_argument("each camera needs a URL or a path");
  Address address;
  Setting::of_flag("URL", url).blame([&] { address = parse_address(source); });
  // Refuse it: if it were taken for a file's path, its password would be printed and saved.
  std::error_code ignored;
  if (address.kind == AddressKind::path && url.find('@') != std::string::npos &&
      !std::filesystem::exists(address.target, ignored))
    throw std::invalid_argument("a camera's URL must begin with its scheme, such as rtsp://");
  if (address.has_login() && address.without_login.find('@') != std::string::npos) {
    throw std::invalid_argument(
        "it is unclear where a URL's password ends; leave it out and be asked for it, or write "
        "each '@' but the one before the host as %40");
  }
  return address;
}

std::vector<CameraTrial> read_cameras(const std::vector<std::string>& words) {
  std::vector<CameraTrial> trials(words.size());
  std::ranges::transform(words, trials.begin(), split_name);
  return trials;
}

void name_cameras(std::vector<CameraTrial>& trials, std::set<std::string> taken) {
  const std::set<std::string> taken_before = taken;
  std::vector<Address> addresses;
  for (const CameraTrial& trial : trials) {
    if (!trial.name.empty() && !taken.insert(trial.name).second)
      throw std::invalid_argument("two cameras are named '" + trial.name + "'; rename one of them");
    addresses.push_back(usable_address(trial.source));
  }
  for (std::size_t i = 0; i < trials.size(); ++i) {
    if (!trials[i].name.empty()) continue;
    std::string stem = name_from(addresses[i]);
    if (addresses[i].kind == AddressKind::stream) {
      const std::string channel =
          channel_name(addresses[i], addresses, taken_before.contains(stem));
      if (!channel.empty())
        stem = taken.contains(channel) ? stem.append("-").append(channel) : channel;
    }
    std::string& name = trials[i].name = stem =
        read_name(Setting::of_flag("a camera's name", stem));
    for (int number = 2; !taken.insert(name).second; ++number)
      name = stem + '-' + std::to_string(number);
  }
}

void try_cameras(std::vector<CameraTrial>& trials) {
  std::vector<CameraTrial> streams;
  for (const CameraTrial& trial : trials) {
    streams.push_back({trial.name, trial.site, trial.source});
    for (const SourceOptions& other : trial.other_streams)
      streams.push_back({trial.name, trial.site, other});
  }
  {
    ThreadPool pool(std::clamp<std::size_t>(streams.size(), 1, kMostTrialsAtOnce));
    for (CameraTrial& stream : streams) {
      pool.post([&stream] {
        try {
          try_camera(stream);
        } catch (const std::exception& error) {
          stream.finding = error.what();
        }
        stream.finding = scrub(stream.finding);
      });
    }
  }
  const auto cost = [](const CameraTrial& stream) {
    return std::pair(!stream.works(), stream.pixels);
  };
  auto first = streams.begin();
  for (CameraTrial& trial : trials) {
    const auto end = first + 1 + std::ssize(trial.other_streams);
    trial = std::move(*std::ranges::min_element(std::exchange(first, end), end, {}, cost));
  }
}

std::string picture_as_text(const Picture& picture) {
  const int side = (std::max(picture.width, picture.height) + kTextColumns - 1) / kTextColumns;
  std::string text;
  for (int top = 0; top + 2 * side <= picture.height; top += 2 * side) {
    for (int left = 0; left + side <= picture.width; left += side) {
      text += fmt::format("\x1b[38;2;{};48;2;{}m▀", colour_of_square(picture, left, top, side),
                          colour_of_square(picture, left, top + side, side));
    }
    text += "\x1b[0m\n";
  }
  return text;
}

}  // namespace topowatch
