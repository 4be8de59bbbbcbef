#pragma once

#include <string>
#include <vector>

#include "analyze/study/study.hpp"

// The sentences that the text, the records and the report share.

namespace topowatch {

// The feature that a summary speaks of.
int leading_feature(const Candidate& candidate);

// The leading feature, followed by the others whose means clearly differ across the change.
std::vector<int> moved_features(const Study& study, const Candidate& candidate);

// The last part of the input's path, or the whole path if there are many inputs.
std::string name_source(const Study& study);
// Words for a place, such as "at the top right (x 34, y 12)".
std::string name_place(const Study& study, const ChangedPlace& place);
// Words for a row, such as "frame 25" or "row 234 (Year 1893)".
std::string name_row(const Study& study, int row);
// Words for the input, such as "300 frames, 36 features (fstat, sigma 2)".
std::string describe_input(const Study& study);
// Describes a feature in plain words; empty for a name that is not an embedding's.
std::string describe_feature_of(const Study& study, int feature);

std::string summarise(const Study& study, const Candidate& candidate);
std::string summarise(const Study& study);

// Why the candidate's numbers should not be trusted as they are.
std::vector<std::string> warn_of(const Study& study, const Candidate& candidate);

std::string format_p_value(double p_value);
std::string format_share(double share);

// What was done, with the settings in force, as a paragraph for a paper's methods.
std::string methods_paragraph(const Study& study);

inline constexpr const char* kCitation =
    "Thomas, A. M., Jauch, M. and Matteson, D. S. (2025). Bayesian changepoint detection via "
    "logistic regression and the topological analysis of image series. Technometrics 67(4), "
    "693\u2013705. doi:10.1080/00401706.2025.2515928; arXiv:2401.02917.";

}  // namespace topowatch
