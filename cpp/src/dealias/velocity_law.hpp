// The law of a measured velocity. With d its distance from the truth, the shorter way round,
//   p(d) = share * Student(d / scatter) + (1 - share) * uniform
// The scatter comes from the steps between neighbours, cell by cell. The share is the probability
// of an echo, from echo_shares.hpp.
#pragma once

#include <array>
#include <vector>

#include "dealias/phasors.hpp"
#include "dealias/sheet.hpp"
#include "model/state_grid.hpp"
#include "support/cycles.hpp"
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

  /// The probability that each gate of a line holds an echo; zero if it is not measured.
  [[nodiscard]] const float* echo(Index line) const {
    return phasors_.rows.row(line, Phasors::echo);
  }

  /// Whether a cell's gates disagree, or cannot say alone where on the sheet's circle they lie.
  [[nodiscard]] bool is_rough(Index cell) const { return rough_[cell] != 0; }

  /// What each gate of a line says alone.
  void read_alone(Index line, double* mean, float* variance) const;

  /// A gate's likelihood by state.
  void weigh(Index line, Index range, float* weights) const;

 private:
  void mark_rough(const CellSums<StepSums::kCount>& sums);
  void fit_steps(const std::vector<std::array<LagSums, 2>>& by_row);
  void fit_scatter(CellSums<EchoSums::kCount>& sums);
  void tabulate();

  const Scan& scan_;
  const Sheet& sheet_;
  StateGrid grid_;
  Phasors phasors_;
  // These are by cell.
  std::vector<std::uint8_t> rough_;
  std::vector<float> scatter_;            ///< In cycles of a ray's own period.
  std::vector<std::uint8_t> peak_width_;  ///< Its place in `peaks_`, where a chain may need it.
  std::array<double, 2> step_variance_{};
  double ray_variance_ = 0;   ///< Of the scatter that neighbouring gates share, but not rays.
  std::vector<float> peaks_;  ///< (scatter, offset within a state, twice round the circle)
};

}  // namespace freqtrack::detail
