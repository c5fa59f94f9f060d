// A frame's folds from all the evidence. A region's parent is the nearest larger one.
#pragma once

#include <vector>

#include "detect/regions.hpp"
#include "fold/fold_choice.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// The frame before, for the anchor `previous`. Both are empty if there is none.
struct FoldMemory {
  std::vector<double> frequency;
  std::vector<float> trust;
};

/// Serves frames in their order.
class FieldFolds {
 public:
  FieldFolds(const Echo& echo, Index pulses, const Options& options, Team& team);

  /// Makes room for frames of this size, and copies the one before the first, since the caller may
  /// pass the array that is to be written.
  void prepare(Index gates);

  /// Shifts each region, and returns the doubt that is left of each.
  Scratch<double> anchor(const Regions& regions, Frame& frame);

  [[nodiscard]] bool reversed() const { return reversal_.found(); }

  FoldMemory memory;

 private:
  void measure_envelope(const Frame& frame);
  FoldRegion describe(const Frame& frame, const Scratch<std::int32_t>& echoes);

  const Echo& echo_;
  const Anchor& anchor_;
  Team& team_;
  EnvelopeMeter meter_;
  Reversal reversal_;
  Buffer<EnvelopeTerms> envelope_;
};

}  // namespace freqtrack::detail
