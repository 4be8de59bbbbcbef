#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/source/source_options.hpp"

namespace topowatch {

// A piece of a file's name, in lower case.
struct NameField {
  // By the word before its number: C, P, Z or T as in Axis, 't' for what may only count files or
  // parts of a run, and '?' where there is no known word.
  char label = '?';
  std::string text;
};

// "exp_w1GFP_s2_t17.tif" has the channel "1gfp", the position "2", the time "17", and what is
// between them. Names that one program made have the same labels in the same order.
std::vector<NameField> fields_of(std::string_view name);

// What the first of a folder's files says of itself.
struct FileTraits {
  bool movie = false;  // it has several frames

  // The axes (C, Z or P) along which it refers to the other files. The files' names are not used
  // for those axes.
  std::string own_axes;
};

// Microscopes write one file a plane, and put its place on each axis into its name:
// img_channel001_time017.tif. This picks one series out of such names. A choice, once made, holds
// for later listings of the folder.
class NameAxes {
 public:
  explicit NameAxes(const SourceOptions& options);

  // Leaves one name for each time point of one channel and position. A watch gets none until the
  // names show which number counts time. Throws std::invalid_argument.
  void select_series(std::vector<std::string>& names, const FileTraits& traits);

  // The other files of this one's time point, as of the last listing.
  [[nodiscard]] std::vector<std::string> other_slices(const std::string& name) const;
  // Without the channel, the position and the axes where the names have used them up.
  [[nodiscard]] const SourceOptions& options_for_files() const { return options_; }
  // Whether the names label a number as time, as t17 does.
  [[nodiscard]] bool counts_time() const { return counts_time_; }
  // The name of one file of each channel.
  [[nodiscard]] const std::vector<std::string>& channels() const { return channels_; }
  std::vector<std::string> take_notes();

 private:
  class Fields;
  struct Choice {
    std::vector<std::size_t> columns;
    std::vector<std::string> value;
  };

  std::string assign_roles(const Fields& fields, const FileTraits& traits);
  std::string guess_roles(const Fields& fields, const FileTraits& traits);
  void choose(const Fields& fields, const std::string& roles, char role);
  std::vector<std::string> gather_slices(const Fields& fields,
                                         const std::vector<std::size_t>& rows);

  SourceOptions options_;
  std::string letters_;  // from --axes, one for each field that varies
  std::string pattern_;  // the labels of the fields, once a choice depends on them
  std::map<char, Choice> choices_;
  std::size_t slices_ = 0;
  std::map<std::string, std::vector<std::string>> other_slices_;
  bool begun_ = false, counts_time_ = false;
  std::vector<std::string> channels_, notes_;
};

}  // namespace topowatch
