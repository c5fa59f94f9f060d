// Whether a field is flow among tissue, and its model if so.
#pragma once

#include <optional>

#include "background/survey.hpp"

namespace freqtrack::detail {

/// The field is tried as tissue if the survey or the options suggest it. Unless the options insist,
/// it is kept only if flow stands out, and the tissue outweighs that. Tracking measures the tissue
/// anew in each frame, so the model needs no search: it holds the moments of the flow that was
/// found. If there is none, the survey's clutter is left as ground if it is at rest, and is dropped
/// if not.
std::optional<Fit> fit_among_tissue(const IqView& iq, Survey& survey, const Options& options);

}  // namespace freqtrack::detail
