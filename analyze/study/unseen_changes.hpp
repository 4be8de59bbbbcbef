#pragma once

#include <vector>

#include "analyze/study/study.hpp"

// Frames are standardised and smoothed, so the features miss their brightness and fine structure.

namespace topowatch {

// Whether a step with evidence was found at about this row.
bool has_step_near(const Study& study, int row);

// Gives each candidate its change of brightness, and warns of the jumps where nothing was found.
// A faint step that a fading picture explains loses its evidence.
void account_for_brightness(Study& study);

// The rows at which fine structure plainly steps, and no clear step was dated.
std::vector<int> unseen_texture_steps(const Study& study);

}  // namespace topowatch
