// What blocks of one length show, and whether longer ones show it better.
#pragma once

#include <optional>
#include <vector>

#include "carrier/line.hpp"
#include "spectrogram/ridge_search.hpp"

namespace freqtrack::detail {

inline constexpr Index kShortestLength = 16;

/// Up to this length, blocks of I/Q are better tracked as gates, which allows far quicker swings.
inline constexpr Index kLongestGate = 32;

/// A line is plain from this height on. Longer blocks then add nothing, unless there would be more
/// than `kManyBlocks`, which are slow to fit.
inline constexpr double kPlainHeight = 300;
inline constexpr Index kManyBlocks = 2048;
inline constexpr double kVisibleHeight = 3;

struct BlockTrial {
  /// Looks for `count` lines and a few more, or with zero, takes a quick look at the best path.
  BlockTrial(Spectrogram& spectrogram, const std::optional<Band>& band, int count,
             RidgeChain& chain);

  /// The share of the blocks that hold the best line.
  [[nodiscard]] double presence() const;
  [[nodiscard]] bool is_plain() const;
  [[nodiscard]] bool yields_to(const BlockTrial& longer) const;

  /// The best line often moves by this many bins within a block, and has height to spare.
  [[nodiscard]] bool is_hurried(double bins) const;

  Index length;
  Index blocks;
  std::vector<SteadyPeak> peaks;
  std::vector<SpectralLine> lines;  ///< Those that move, or come and go; the best first.
  bool is_too_long = false;         ///< Its best ridge is only speckle.
  bool has_sidebands = false;       ///< Of the first peak, which come and go.
};

}  // namespace freqtrack::detail
