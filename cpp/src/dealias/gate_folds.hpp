// Each gate's own fold. Its true velocity is Student's t about the wind there, or else near zero,
// as that of ground clutter is. The share of clutter is fitted, cell by cell, by EM.
#pragma once

#include <vector>

#include "dealias/patch_folds.hpp"

namespace freqtrack::detail {

/// The arguments must outlive it.
class GateFolds {
 public:
  struct Choice {
    double fold;
    double doubt;
    double still;  ///< The probability that the gate holds clutter.
  };

  GateFolds(const Layer& layer, const Expectation& expected, Team& team);

  /// For a measured gate. Without `with_doubt`, only the fold is set.
  [[nodiscard]] Choice choose(Index line, Index range, bool with_doubt) const;

  /// The gate is far from neighbours that agree, as the outliers of three PRFs are.
  [[nodiscard]] bool is_stray(Index line, Index range) const;

 private:
  struct Neighbourhood {
    double mean;
    double variance;
  };

  [[nodiscard]] Neighbourhood neighbours_of(Index line, Index range) const;
  void place_cell(Index line, Index column);
  void fit_clutter(Team& team);

  const Expectation& expected_;
  const Layer& layer_;
  std::vector<float> first_;         ///< Each gate in the fold nearest to its target; NaN for none.
  std::vector<std::uint8_t> plain_;  ///< The gate lies close to all that is expected of it.
  std::vector<float> still_share_;   ///< By cell.
};

}  // namespace freqtrack::detail
