#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/image.hpp"
#include "core/polygon.hpp"

// Whether a camera is fit for its job, judged from one picture with no past.
namespace topowatch {

// What users know as a finding. The last four need a reference picture.
enum class Flaw { blurred, dark, glare, featureless, moved, covered, dirty, hazy };
inline constexpr std::array<std::string_view, 8> kFlawNames{
    "blurred", "dark", "glare", "featureless", "moved", "covered", "dirty", "hazy"};
constexpr std::string_view name_of(Flaw flaw) { return kFlawNames[static_cast<std::size_t>(flaw)]; }

// Each is from 0 to 1.
struct Quality {
  double sharpness = 0;         // of the strongest edges
  double brightness = 0;        // the mean level
  double glare = 0;             // the share of the view that is burnt out
  double detail = 0;            // the share that shows anything
  std::optional<double> match;  // the share of the reference's edges that are still there
  std::optional<double> shift;  // from the reference, as a share of the view's longer side
};

// By the names that the API, the metrics and the history give them.
inline constexpr std::array<std::string_view, 6> kQualityNames{"sharpness", "brightness", "glare",
                                                               "detail",    "match",      "shift"};
std::array<std::optional<double>, kQualityNames.size()> values_of(const Quality& quality);

struct Inspection {
  Quality quality;
  std::vector<Flaw> flaws;
  bool other_view = false;  // nothing of the reference was recognised
};

Inspection inspect_picture(const Picture& picture, const ReferencePicture& reference = {},
                           const std::vector<Polygon>& ignore = {});
// The median of each measure, and the flaws that most have. Needs at least one.
Inspection typical_of(std::span<const Inspection> inspections);
// What is wrong and what to do, as a sentence.
std::string advice_on(Flaw flaw, bool other_view = false);

}  // namespace topowatch
