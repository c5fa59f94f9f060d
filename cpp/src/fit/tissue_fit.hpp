// Whether a field is flow among tissue, and its model if so.
#pragma once

#include <optional>

#include "background/survey.hpp"

namespace freqtrack::detail {

/// The field is tried as tissue if the survey or the options suggest it. Unless the options insist,
/// it is kept only if flow stands out, and the tissue outweighs that. If it is not kept, the
/// survey's clutter becomes ground where it is at rest, and is dropped otherwise.
///
/// Tracking measures the tissue anew in each frame, so the model needs no search. It holds the
/// moments of the flow that was found.
std::optional<Fit> fit_among_tissue(const IqView& iq, Survey& survey, const Options& options);

}  // namespace freqtrack::detail
