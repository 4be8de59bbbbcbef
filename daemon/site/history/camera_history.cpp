#include "daemon/site/history/camera_history.hpp"

#include <fcntl.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "base/file.hpp"
#include "base/text.hpp"
#include "base/timestamp.hpp"
#include "daemon/json.hpp"
#include "pipeline/video/picture_encoding.hpp"

namespace topowatch {
namespace {

// Two of these a day and the hours' lines come to under 20 MB a year.
constexpr std::size_t kLargestDayPicture = 24 << 10;

std::string small_jpeg(const std::string& jpeg) {
  std::string small = jpeg;
  for (int side = 400; small.size() > kLargestDayPicture; side = side * 5 / 6)
    small = encode_jpeg(decode_jpeg(jpeg, side));
  return small;
}

}  // namespace

Json inspection_json(const std::optional<Inspection>& inspection) {
  Json json{{"findings", Json::array()}, {"advice", Json::array()}, {"quality", Json::object()}};
  if (!inspection) return json;
  for (const Flaw flaw : inspection->flaws) {
    json["findings"].push_back(name_of(flaw));
    json["advice"].push_back(advice_on(flaw, inspection->other_view));
  }
  const auto values = values_of(inspection->quality);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (const auto value = values[i])
      json["quality"][std::string(kQualityNames[i])] = to_decimals(*value, 3);
  }
  return json;
}

CameraHistory::CameraHistory(const std::filesystem::path& state_dir, const std::string& source)
    : folder_(history_folder(state_dir) / safe_file_name(source)) {}

void CameraHistory::add_hour(WallTime time, const Inspection& inspection,
                             const std::string& jpeg) const {
  const std::string stamp = format_timestamp(time), local = format_local_timestamp(time);
  const int hour = std::stoi(local.substr(11, 2));
  const std::filesystem::path picture =
      folder_ / (local.substr(0, 10) + (hour >= 6 && hour < 18 ? "-day.jpg" : "-night.jpg"));
  const std::string small = small_jpeg(jpeg);
  write_atomically(folder_ / "latest.jpg", small);
  if (hour % 12 == 0 || !std::filesystem::exists(picture)) write_atomically(picture, small);

  Json line{{"time", stamp}};
  line.update(inspection_json(inspection));
  line.erase("advice");
  File month(folder_ / (stamp.substr(0, 7) + ".jsonl"), O_RDWR | O_CREAT);
  const std::uint64_t end = month.size();
  const bool torn = end > 0 && month.read(end - 1, 1) != "\n";
  month.write(end, (torn ? "\n" : "") + json_line(line) + '\n');
}

void CameraHistory::set_reference(const ReferencePicture& reference) const {
  const std::filesystem::path file = folder_ / "reference.jpg";
  if (!reference.picture) {
    std::filesystem::remove(file);
  } else if (const std::string jpeg = encode_jpeg(*reference.picture);
             jpeg != read_if_present(file)) {
    write_atomically(file, jpeg);
  }
}

std::vector<std::string> CameraHistory::dated_files(std::string_view extension) const {
  std::vector<std::string> stems;
  if (!std::filesystem::exists(folder_)) return stems;
  for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
    const std::string name = entry.path().filename();
    if (is_digit(name[0]) && name.ends_with(extension))
      stems.push_back(name.substr(0, name.size() - extension.size()));
  }
  std::ranges::sort(stems);
  return stems;
}

std::vector<std::string> CameraHistory::hours(WallTime since, WallTime until,
                                              std::size_t most) const {
  // Lines begin with their time, and so sort by it.
  const std::string first = format_timestamp(since), last = format_timestamp(until);
  const std::string head = R"({"time":")", lowest = head + first, highest = head + last;
  const std::vector<std::string> months = dated_files(".jsonl");
  std::vector<std::string> lines;
  for (auto month = months.rbegin(); month != months.rend() && lines.size() < most; ++month) {
    if (*month < first.substr(0, 7) || *month > last) continue;
    std::istringstream text(read_if_present(folder_ / (*month + ".jsonl")).value_or(""));
    std::vector<std::string> own;
    for (std::string line; std::getline(text, line);) {
      if (line >= lowest && line < highest) own.push_back(std::move(line));
    }
    for (auto line = own.rbegin(); line != own.rend() && lines.size() < most; ++line) {
      if (nlohmann::json::accept(*line)) lines.push_back(std::move(*line));
    }
  }
  std::ranges::reverse(lines);
  return lines;
}

std::vector<std::string> CameraHistory::days() const { return dated_files(".jpg"); }

std::optional<std::string> CameraHistory::picture(const std::string& name) const {
  if (name.size() > 32 || !made_of(name, "-")) return std::nullopt;
  return read_if_present(folder_ / (name + ".jpg"));
}

void prune_history(const std::filesystem::path& state_dir, const Retention& retention,
                   WallTime now) {
  namespace fs = std::filesystem;
  struct Kept {
    std::uint64_t bytes = 0;
    std::vector<std::string> files;
  };
  if (!fs::exists(history_folder(state_dir))) return;
  std::map<std::string, Kept> by_date;  // a month's file goes once its last day is too old
  std::uint64_t bytes = 0;
  for (const auto& entry : fs::recursive_directory_iterator(history_folder(state_dir))) {
    std::string date = entry.path().stem();
    if (date.starts_with("states-")) date.erase(0, 7);
    if (!entry.is_regular_file() || !is_digit(date[0])) continue;
    Kept& kept = by_date[(date + "-31").substr(0, 10)];
    kept.files.push_back(entry.path());
    kept.bytes += entry.file_size();
    bytes += entry.file_size();
  }
  const auto age = std::chrono::round<std::chrono::seconds>(Seconds(retention.max_age_seconds));
  const std::string oldest = format_timestamp(std::max(WallTime{}, now - age)).substr(0, 10);
  for (const auto& [date, kept] : by_date) {
    if ((date >= oldest && bytes <= retention.max_bytes) ||
        date >= format_timestamp(now).substr(0, 10))
      return;
    for (const std::string& file : kept.files) fs::remove(file);
    bytes -= kept.bytes;
  }
}

}  // namespace topowatch
