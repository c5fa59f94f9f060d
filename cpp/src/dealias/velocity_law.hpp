// The law of a measured velocity. With d its distance from the truth, the shorter way round,
//   p(d) = share * Student(d / scatter) + (1 - share) * uniform
// The scatter comes from the steps between neighbours, cell by cell. The share is the probability
// of an echo, from echo_shares.hpp.
#pragma once

#include <array>
#include <vector>

#include "dealias/cell_grid.hpp"
#include "dealias/phasors.hpp"
#include "model/state_grid.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Student's t of five degrees of freedom, up to a factor.
inline double error_density(double x) {
  const double base = 1 + x * x / 5;
  return 1 / (base * base * base);
}

/// Fitted to one sheet. Variances are in its cycles, squared.
class VelocityLaw {
 public:
  VelocityLaw(const Scan& scan, const Sheet& sheet, Team& team);

  [[nodiscard]] const StateGrid& grid() const { return grid_; }
  /// Along gates, then across lines.
  [[nodiscard]] const std::array<double, 2>& step_variance() const { return step_variance_; }

  /// The probability that a gate holds an echo; zero if it is not measured.
  [[nodiscard]] float echo(Index gate) const { return echo_[gate]; }

  /// The likelihood of each gate of a line, (gates, stride).
  void weigh(Index line, float* weights) const;

 private:
  void fit_scatter();
  void fit_steps();
  void tabulate();
  void place_peaks(Index line);

  const Scan& scan_;
  const Sheet& sheet_;
  CellGrid cells_;
  StateGrid grid_;
  Phasors phasor_;
  std::vector<float> echo_;
  std::vector<std::uint32_t> peak_of_;  ///< Where each gate's likelihood starts in `peaks_`.
  std::vector<float> scatter_;          ///< By cell, in cycles of a ray's own period.
  std::array<double, 2> step_variance_{};
  double ray_variance_ = 0;   ///< Of the scatter that neighbouring gates share, but not rays.
  std::vector<float> peaks_;  ///< (scatter, offset within a state, twice round the circle)
};

}  // namespace freqtrack::detail
