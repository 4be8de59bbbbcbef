#pragma once

#include <string>
#include <utility>
#include <vector>

#include "analyze/study/study.hpp"

namespace topowatch {

// With the digits that give it back; empty for NaN.
std::string csv_number(double value);

// A file's name, without its extension, and its content.
using NamedText = std::pair<std::string, std::string>;

// The changes, the series with a line for every row, the features, the posteriors and the stage's
// path. Changes count from 1.
std::vector<NamedText> csv_tables(const Study& study, bool with_series = true);

// What the names of a study's files begin with.
std::string file_stem_of(const Study& study);

// As SVG: the series with their fits, the stage's path, and each step's posterior and log odds.
std::vector<NamedText> svg_figures(const Study& study);

}  // namespace topowatch
