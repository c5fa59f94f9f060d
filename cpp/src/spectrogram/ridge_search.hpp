// The lines that stand above a floor: the best path, then the best of what it leaves, and so on.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "spectrogram/ridge.hpp"
#include "spectrogram/ridge_chain.hpp"
#include "spectrogram/spectral_floor.hpp"

namespace freqtrack::detail {

struct RidgeQuery {
  Eigen::ArrayXf floor;  ///< By bin.
  std::optional<Band> band;
  int most = 1;  ///< Paths on each page.
  /// A weaker line that has a mirror image about this one is its modulation, and is left out.
  std::optional<SteadyPeak> carrier;
};

/// The bins after which a ridge is where it began. Within a band it never is.
inline double period_of(const RidgeQuery& query, Index length) {
  return query.band && query.band->high - query.band->low < 1 ? 0x1p40
                                                              : static_cast<double>(length);
}

struct FoundRidges {
  std::vector<Ridge> ridges;  ///< The one with the most evidence first.
  bool has_sidebands = false;
};

FoundRidges find_ridges(Spectrogram& spectrogram, const RidgeQuery& query, RidgeChain& chain);

}  // namespace freqtrack::detail
