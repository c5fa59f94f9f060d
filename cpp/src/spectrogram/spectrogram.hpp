// Periodograms of a recording's blocks, a page at a time, so that memory does not grow with it.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "spectrogram/line_score.hpp"
#include "spectrogram/recording.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Powers are densities: white noise has its variance in every bin, at any length. Under Hann's
/// window, a tone has its power times the length over this many bins.
inline constexpr double kNoiseBins = 1.5;

inline constexpr double kHannHalfWidth = 1.2;

/// A bound on the share of a line's peak that shows `distance` bins away. Hann's side lobes fall
/// with the sixth power; a line that moves or is broad has more than a tone's `half_width`.
inline double leakage(double distance, double half_width = kHannHalfWidth) {
  const double share = square(half_width / std::max(std::abs(distance), half_width));
  return share * share * share;
}

/// The distance at which that is one part in `height`.
inline double leakage_reach(double height, double half_width = kHannHalfWidth) {
  return half_width * std::cbrt(std::sqrt(height));
}

/// A line's edge is at this share of its peak, which for a tone is this many bins away.
inline constexpr float kEdgeOfLine = 1.0F / 16;
inline constexpr double kToneHalfWidth = 1.5;

/// In bins. `is_within(far)` tells whether the bin that far from the peak is above the edge.
template <class Test>
double half_width_of(const Test& is_within, Index length) {
  const Index widest = std::min<Index>(64, length / 4);
  Index bins = 1;
  for (const Index side : {-1, 1}) {
    for (Index far = 1; far < widest && is_within(side * far); ++far) ++bins;
  }
  return static_cast<double>(bins) / 2;
}

/// Where a peak lies between its neighbours, from the logarithms of the three: -1 to 1.
inline double peak_offset(double below, double at, double above) {
  const double curvature = below - 2 * at + above;
  return curvature < 0 ? std::clamp(0.5 * (below - above) / curvature, -1.0, 1.0) : 0;
}

/// `rows` blocks from block `first` on, each with `length` bins.
struct Page {
  Index first = 0;
  Index rows = 0;
  Index length = 0;
  const float* power = nullptr;

  [[nodiscard]] const float* row(Index block) const { return power + (block - first) * length; }
  [[nodiscard]] float at(Index block, Index bin) const { return row(block)[bin & (length - 1)]; }
};

class Spectrogram {
 public:
  Spectrogram(const Recording& recording, Team& team);
  ~Spectrogram();

  /// A power of two, of at most the recording's size. Blocks do not overlap.
  void set_length(Index length);

  [[nodiscard]] const Recording& recording() const { return recording_; }
  [[nodiscard]] Index length() const { return length_; }
  [[nodiscard]] Index blocks() const { return recording_.size() / length_; }
  [[nodiscard]] Index pages() const;

  /// It lasts until the next call. A block that is mostly missing has zeros, and no other has any.
  Page page(Index number);

  /// Calls `take(i, power)` with the periodogram of each of these blocks in turn.
  void for_blocks(const std::vector<Index>& blocks,
                  const std::function<void(std::size_t, const float*)>& take);

 private:
  struct Workspace;
  void compute(Index count, const std::function<Index(Index)>& block_of);

  const Recording& recording_;
  Team& team_;
  Index length_ = 0;
  Index held_ = -1;  ///< The page that is in `power_`.
  std::vector<float> window_;
  std::vector<float> power_;
  std::vector<Workspace> workspaces_;
};

}  // namespace freqtrack::detail
