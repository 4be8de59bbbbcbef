#include "pipeline/formats/dicom/dicom_elements.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "base/timestamp.hpp"
#include "pipeline/formats/stack/stack.hpp"

namespace topowatch {
namespace {

constexpr std::uint32_t kTransferSyntax = 0x00020010, kPerFrameGroups = 0x52009230,
                        kFrameContent = 0x00209111, kFrameMoment = 0x00189074,
                        kStackPlace = 0x00209057, kTimeIndex = 0x00209128, kItemEnd = 0xFFFEE00D,
                        kSequenceEnd = 0xFFFEE0DD, kOpenEnded = 0xFFFFFFFF;

bool is_pixel_data(std::uint32_t tag) {
  return tag == 0x7FE00010 || tag == 0x7FE00008 || tag == 0x7FE00009;
}

}  // namespace

DicomElements::DicomElements(BinaryFile& file)
    : file_(file), at_(file.text(128, 4) == "DICM" ? 132 : 0) {
  constexpr std::string_view kStandard = "1.2.840.10008.1.2";
  while (file_.integer(at_, 2) == 2) {
    const Element element = take_element(true);
    keep(element, 0);
    at_ += element.value.length;
  }
  syntax = text(kTransferSyntax);
  if (syntax.starts_with(kStandard)) syntax.erase(0, kStandard.size());
  if (syntax == ".1.99")
    throw StackError("it is deflated; unpack it with DCMTK: dcmconv +te IN OUT");
  if (syntax == ".2") order = std::endian::big;
  // Some programs write implicit types whatever the syntax says.
  const std::string type = file_.text(at_ + 4, 2);
  read_set(file_.size(),
           std::ranges::all_of(type, [](char letter) { return letter >= 'A' && letter <= 'Z'; }),
           0);
  if (pixel_tag == 0) throw StackError("it is a DICOM file with no pixels, or a truncated one");
}

DicomElements::Element DicomElements::take_element(bool explicit_types) {
  constexpr std::string_view kLongTypes = "OB OD OF OL OV OW SQ SV UC UN UR UT UV";
  const auto take = [&](std::size_t count) {
    return file_.integer((at_ += count) - count, count, order);
  };
  Element element{.tag = static_cast<std::uint32_t>(take(2) << 16)};
  element.tag |= take(2);
  if (explicit_types && element.tag >> 16 != 0xFFFE) {
    const std::string type = file_.text(at_, 2);
    const bool is_long = kLongTypes.find(type) != std::string_view::npos;
    at_ += is_long ? 4 : 2;
    element.value.length = take(is_long ? 4 : 2);
    element.unknown = type == "UN";
    element.sequence = type == "SQ";
  } else {
    element.value.length = take(4);
    element.sequence = element.tag == kPerFrameGroups || element.tag == kFrameContent;
  }
  element.value.offset = at_;
  if (element.value.length != kOpenEnded)
    check_file_holds(file_.size(), at_, 1, element.value.length);
  return element;
}

void DicomElements::read_set(std::uint64_t end, bool explicit_types, int depth) {
  constexpr int kDeepest = 32;
  if (depth > kDeepest) throw StackError("its DICOM sequences are nested too deeply");
  while (at_ < end && pixel_tag == 0) {
    const Element element = take_element(explicit_types);
    if (element.tag == kItemEnd) return;
    const bool open_ended = element.value.length == kOpenEnded;
    if (element.sequence || open_ended) {
      read_items(element, explicit_types && !element.unknown, depth);
    } else {
      keep(element, depth);
    }
    if (!open_ended) at_ = element.value.offset + element.value.length;
    if (depth > 0 || !is_pixel_data(element.tag)) continue;
    pixel_tag = element.tag;
    encapsulated = open_ended;
    if (!encapsulated) pixels = {element.value};
    if (encapsulated && !pixels.empty())
      pixels.erase(pixels.begin());  // a table of offsets, often empty
  }
}

void DicomElements::read_items(const Element& sequence, bool explicit_types, int depth) {
  const auto end_of = [](Extent value) {
    return value.length == kOpenEnded ? UINT64_MAX : value.offset + value.length;
  };
  const bool frames = depth == 0 && sequence.tag == kPerFrameGroups;
  while (at_ < end_of(sequence.value)) {
    const Element item = take_element(false);
    if (item.tag == kSequenceEnd) break;
    if (frames) labels.emplace_back();
    if (depth == 0) in_frame_ = frames;
    if (!is_pixel_data(sequence.tag)) {
      read_set(end_of(item.value), explicit_types, depth + 1);
      continue;
    }
    check_file_holds(file_.size(), at_, 1, item.value.length);
    if (depth == 0) pixels.push_back(item.value);
    at_ += item.value.length;
  }
}

void DicomElements::keep(const Element& element, int depth) {
  const auto& [offset, length] = element.value;
  if (depth == 0) values_[element.tag] = element.value;
  if (depth == 0 || !in_frame_) return;
  if (element.tag == kFrameMoment)
    labels.back().seconds =
        parse_moment(file_.text(offset, std::min<std::uint64_t>(length, 26))).value_or(kNoTime);
  if (length != 4) return;
  if (element.tag == kStackPlace)
    labels.back().slice = static_cast<std::int64_t>(file_.integer(offset, 4, order));
  if (element.tag != kTimeIndex) return;
  labels.back().time = static_cast<std::int64_t>(file_.integer(offset, 4, order));
  counts_time = true;
}

std::string DicomElements::bytes(std::uint32_t tag) const {
  constexpr std::uint64_t kMostBytes = 1 << 24;
  const auto found = values_.find(tag);
  return found == values_.end()
             ? ""
             : file_.text(found->second.offset, std::min(found->second.length, kMostBytes));
}

std::string DicomElements::text(std::uint32_t tag) const {
  const std::string padded = bytes(tag);
  return padded.substr(0, padded.find_last_not_of(std::string_view(" \0", 2)) + 1);
}

std::vector<double> DicomElements::decimals(std::uint32_t tag) const {
  const std::string list = text(tag);
  std::vector<double> numbers;
  for (std::size_t at = 0; at < list.size(); at = std::min(list.find('\\', at), list.size()) + 1) {
    numbers.push_back(std::strtod(&list[at], nullptr));
  }
  return numbers;
}

double DicomElements::decimal(std::uint32_t tag, double otherwise) const {
  const std::vector<double> numbers = decimals(tag);
  return numbers.empty() || !(std::abs(numbers[0]) < 1e15) ? otherwise : numbers[0];
}

int DicomElements::word(std::uint32_t tag, int otherwise) const {
  const std::string value = bytes(tag);
  return value.size() < 2 ? otherwise : static_cast<int>(integer_in(value.substr(0, 2), order));
}

}  // namespace topowatch
