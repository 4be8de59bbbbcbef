#include "pipeline/formats/hdf5/hdf5_file.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "base/text.hpp"

namespace topowatch {
namespace {

struct FoundArray {
  std::vector<std::string> parts;
  Extents shape;      // of the first part
  int priority = 0;   // -1 for a dark frame or the like, 1 for declared data, 2 for the default
  double values = 0;  // in all parts

  [[nodiscard]] bool is_movie() const {
    return parts.size() > 1 || std::ssize(shape) - std::ranges::count(shape, 1) > 2;
  }
  [[nodiscard]] auto merit() const { return std::tuple(priority >= 0, is_movie(), priority); }
  [[nodiscard]] std::string name() const {
    return shown_name(parts[0]) +
           (parts.size() > 1 ? " and " + std::to_string(parts.size() - 1) + " after it" : "") +
           " (" + describe_shape(shape) + ")";
  }
};

bool is_reference_name(const std::string& path) {
  constexpr std::array kWords{"dark", "flat",  "white",     "mask",    "background",
                              "gain", "error", "thumbnail", "preview", "label"};
  const std::string name = lower_case(path.substr(path.rfind('/') + 1));
  return std::ranges::any_of(
      kWords, [&](const char* word) { return name.find(word) != std::string::npos; });
}

// The object's address in its file, which is the same by whichever link it was reached.
std::optional<std::string> place_of(const Hdf5Handle& object) {
#if H5_VERSION_GE(1, 12, 0)
  H5O_info2_t facts{};
  if (H5Oget_info3(object.id(), &facts, H5O_INFO_BASIC) < 0) return {};
  return std::string(reinterpret_cast<const char*>(&facts.token), sizeof facts.token);
#else
  H5O_info_t facts{};
  if (H5Oget_info2(object.id(), &facts, H5O_INFO_BASIC) < 0) return {};
  return std::to_string(facts.addr);
#endif
}

class ArraySearch {
 public:
  explicit ArraySearch(Hdf5File& file) : file_(file) {
    // NeXus leads from the top to what is to be shown.
    for (int depth = 0; depth < 4; ++depth) {
      const std::string next = first_of_attribute(try_open(default_ + "/"), "default");
      if (!next.empty()) default_ += "/" + next;
    }
  }

  void visit(const std::string& path, const Hdf5Handle& group, int depth) {
    constexpr int kDeepest = 32;
    constexpr std::size_t kMostObjects = 1'000'000;
    const std::string signal = first_of_attribute(group, "signal");
    const bool emd = !first_of_attribute(group, "emd_group_type").empty();
    for (const std::string& name : members_of(group)) {
      if (++visited_ > kMostObjects)
        throw StackError("it has over 1,000,000 objects; name one with --dataset");
      const std::string member = (path + "/").append(name);
      const Hdf5Handle object = try_open(member);
      const auto place = place_of(object);
      if (!place) continue;
      // libhdf5 numbers a linked file anew each time that it opens it.
      std::array<char, 4096> holder{};
      H5Fget_name(object.id(), holder.data(), holder.size() - 1);
      const auto [known, fresh] =
          seen_.emplace(std::pair(std::string(holder.data()), *place), SIZE_MAX);
      if (fresh && object.is(H5I_GROUP) && depth < kDeepest) visit(member, object, depth + 1);
      const Extents shape = shape_of(object);
      if (std::ranges::count_if(shape, [](std::int64_t size) { return size > 1; }) < 2) continue;
      if (member.starts_with("/Data/Image/") && !is_velox_image(member)) continue;
      const bool declared = emd || name == signal || is_velox_image(member) ||
                            first_of_attribute(object, "signal") == "1";
      FoundArray one{.parts = {member},
                     .shape = shape,
                     .priority = is_reference_name(member) && name != signal ? -1
                                 : !declared                                 ? 0
                                 : path == default_                          ? 2
                                                                             : 1,
                     .values = 1};
      for (const std::int64_t size : shape) one.values *= static_cast<double>(size);
      if (known->second == SIZE_MAX) {
        known->second = found_.size();
        found_.push_back(one);
      } else if (one.priority > found_[known->second].priority) {
        found_[known->second] = one;
      }
    }
  }

  // Paths that differ only in one number are joined, if each holds a picture, or is one of the
  // data_000001, data_000002 into which detectors cut a run.
  std::vector<FoundArray> candidates() {
    std::map<std::tuple<std::string, std::string, Extents>,
             std::map<std::pair<std::size_t, std::string>, const FoundArray*>>
        runs;
    std::vector<FoundArray> joined;
    for (const FoundArray& one : found_) {
      const std::string& path = one.parts[0];
      const std::size_t end = path.find_last_of("0123456789") + 1;
      const std::size_t start = end == 0 ? 0 : path.find_last_not_of("0123456789", end - 1) + 1;
      const bool cut = path.substr(0, start).ends_with("/data_") && end - start > 3;
      if (end == 0 || is_velox_image(path) || (one.shape.size() > 2 && !cut)) {
        joined.push_back(one);
        continue;
      }
      const Extents plane(one.shape.begin() + (one.shape.size() > 2 ? 1 : 0), one.shape.end());
      runs[{path.substr(0, start), path.substr(end) + std::to_string(one.shape.size()), plane}]
          [{end - start, path}] = &one;
    }
    for (const auto& [pattern, run] : runs) {
      FoundArray& whole = joined.emplace_back(*run.begin()->second);
      for (auto part = std::next(run.begin()); part != run.end(); ++part) {
        whole.parts.push_back(part->second->parts[0]);
        whole.values += part->second->values;
      }
    }
    return joined;
  }

  [[nodiscard]] const std::string& refusal() const { return refusal_; }

 private:
  Hdf5Handle try_open(const std::string& path) {
    try {
      return file_.open(path);
    } catch (const StackError& error) {
      if (refusal_.empty()) refusal_ = error.what();
      return Hdf5Handle();
    }
  }

  Hdf5File& file_;
  std::string default_, refusal_;
  std::size_t visited_ = 0;
  // Each object's file and place, and its number among those found.
  std::map<std::pair<std::string, std::string>, std::size_t> seen_;
  std::vector<FoundArray> found_;
};

std::string list_candidates(std::span<const FoundArray> candidates) {
  constexpr std::size_t kListed = 8;
  std::string list;
  for (const FoundArray& one : candidates.first(std::min(candidates.size(), kListed)))
    list += (list.empty() ? "" : ", ") + one.name();
  return candidates.size() > kListed ? list + " and more" : list;
}

}  // namespace

Hdf5Movie find_movie(Hdf5File& file, const std::string& dataset) {
  std::string path = dataset.starts_with('/') ? dataset : "/" + dataset;
  while (path.ends_with('/')) path.pop_back();
  const Hdf5Handle named = file.open(path.empty() ? "/" : path);
  if (named.is(H5I_DATASET)) return {.parts = {path}};
  const bool found = named.is(H5I_GROUP);
  ArraySearch survey(file);
  survey.visit(found ? path : "", file.open(found ? path + "/" : "/"), 0);
  std::vector<FoundArray> all = survey.candidates();
  std::ranges::stable_sort(all, std::greater(), [](const FoundArray& one) {
    return std::pair(one.merit(), one.values);
  });
  if (!found)
    throw std::invalid_argument("it has no dataset " + path +
                                (all.empty() ? "" : "; --dataset can be " + list_candidates(all)));
  if (!survey.refusal().empty() && (all.empty() || !all[0].is_movie() || all[0].priority < 0))
    throw StackError(survey.refusal());
  if (all.empty()) throw StackError("it holds no dataset of numbers with two axes or more");

  constexpr double kClearlyLarger = 4;
  const FoundArray& best = all[0];
  // Velox has an image for each detector, and any of them shows the scene.
  if (all.size() > 1 && all[1].merit() == best.merit() &&
      best.values < kClearlyLarger * all[1].values && !is_velox_image(best.parts[0])) {
    throw StackError("several of its datasets could hold the frames; name one with --dataset: " +
                     list_candidates(all));
  }
  Hdf5Movie movie{.parts = best.parts};
  if (all.size() > 1 || best.parts.size() > 1) {
    movie.notes.push_back("reading " + best.name() +
                          (all.size() > 1 ? "; --dataset chooses another: " +
                                                list_candidates(std::span(all).subspan(1))
                                          : ""));
  }
  if (!survey.refusal().empty())
    movie.notes.push_back("part of it was left out: " + survey.refusal());
  return movie;
}

}  // namespace topowatch
