#pragma once

#include <string>
#include <vector>

#include "analyze/study/study.hpp"

// The sentences that the text, the records and the report share.

namespace topowatch {

// The feature that a summary speaks of.
int telling_feature(const Finding& finding);

// That one first, then the others whose own means plainly differ.
std::vector<int> moved_features(const Study& study, const Finding& finding);

// The last part of the input's path, or all of it among many.
std::string name_source(const Study& study);
// "at the top right (x 34, y 12)"
std::string name_place(const Study& study, const ChangedPlace& place);
// "frame 25", or "row 234 (Year 1893)".
std::string name_row(const Study& study, int row);
// "300 frames, 36 features (fstat, sigma 2)"
std::string describe_input(const Study& study);
// In plain words; empty for a name that is not an embedding's.
std::string describe_feature_of(const Study& study, int feature);

std::string summarise(const Study& study, const Finding& finding);
std::string summarise(const Study& study);

// Why the finding's numbers should not be trusted as they are.
std::vector<std::string> warn_of(const Study& study, const Finding& finding);

std::string format_p_value(double p_value);
std::string format_share(double share);

}  // namespace topowatch
