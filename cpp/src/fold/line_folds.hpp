// A line's folds from all the evidence. Each stretch of echo is a region, whose parent is the last
// one before it that chance could not have made.
#pragma once

#include "fold/anchor.hpp"
#include "fold/fold_choice.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// One thread's; it allocates only when it is made.
class LineFolds {
 public:
  /// Every array has an element for each gate of the line.
  struct Line {
    GateRun run;  ///< With its clutter, if the model has any.
    double* frequency;
    const Role* role;
    const float* log_odds;
    PreviousFrame previous;
    float* trust;     ///< Optional: gets what the next frame needs.
    double* slips;    ///< Optional: as in `slips_to_probabilities`.
    double* offsets;  ///< Scratch.
  };

  LineFolds() = default;
  explicit LineFolds(Index max_gates);

  void anchor(const Model& model, const EnvelopeMeter& meter, const Line& line, Reversal& reversal);

 private:
  struct Stretch {
    Index begin;
    Index end;
  };

  void describe(const Model& model, const EnvelopeMeter& meter, const Line& line, Index index);
  void link(const Model& model, const Line& line, Index parent, Index index);
  /// The gap before this stretch. Noise may lead a track anywhere: one that strays over a cycle is
  /// drawn straight. Tissue gets its own frequency.
  void fill_gap(const Model& model, const Line& line, Index index) const;
  void apply(const Line& line, Index index, Index begin, Index end) const;

  Index count_ = 0;
  Buffer<Stretch> stretches_;
  Buffer<FoldRegion> regions_;
  Buffer<EnvelopeTerms> envelope_;
};

}  // namespace freqtrack::detail
