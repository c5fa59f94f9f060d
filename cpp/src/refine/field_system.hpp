// H = diag(curvature) + the penalty's Hessian along gates and across lines, and its solution by
// preconditioned conjugate gradients. Sums go line by line, so threads do not change them.
#pragma once

#include <array>
#include <vector>

#include "refine/banded.hpp"
#include "samples/frame.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

class FieldSystem {
 public:
  FieldSystem(const FrameShape& shape, const FieldModel& model, Team& team);

  /// By direction, for the difference that starts at each gate. It must be zero where that
  /// difference would leave the frame.
  std::array<std::vector<double>, 2> stiffness;
  std::vector<double> curvature;  ///< Not negative.

  /// out = (the penalty's Hessian) x on one line.
  void apply_penalty(const double* x, Index line, double* out, int worker);

  /// x = H^-1 b, roughly. It overwrites b, and returns b . x.
  double solve(std::vector<double>& b, std::vector<double>& x);

 private:
  void prepare_preconditioner();
  double precondition(const std::vector<double>& residual);
  template <class Term>
  double sum_over_lines(const Term& term);

  FrameShape shape_;
  std::array<int, 2> orders_;
  std::array<double, 2> typical_stiffness_;
  Team& team_;
  std::array<BandedSystem, 2> filters_;
  std::vector<double> scale_;
  std::vector<double> direction_;
  std::vector<double> work_;
  std::vector<double> shares_;
  std::vector<std::vector<double>> forces_;  ///< One line for each worker.
};

}  // namespace freqtrack::detail
