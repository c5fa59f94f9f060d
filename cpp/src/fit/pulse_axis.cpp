// From pulse to pulse an echo stays coherent and keeps its power. Oversampled gates are coherent
// too, but their power follows the scene. So an axis is likelier only if it wins on both counts.
#include "fit/pulse_axis.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <vector>

#include "support/complex_sums.hpp"
#include "support/gate_run.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kSlices = 9;
constexpr Index kSide = 32;
constexpr Index kShortestAxis = 3;
constexpr double kFarMore = 3;

/// Of the direction down a slice's columns.
struct Traits {
  double loss;        ///< Of coherence at lag one, as a mean over the columns.
  double unevenness;  ///< The variance of the rows' log power.
};

Traits traits_of(const Eigen::MatrixXcd& slice) {
  const Index pairs = slice.rows() - 1;
  double loss = 0;
  for (Index i = 0; i < slice.cols(); ++i) {
    const Complex* x = &slice(0, i);
    loss += 1 - 2 * std::abs(inner_product(x, x + 1, pairs)) /
                    (energy_of(x, pairs) + energy_of(x + 1, pairs));
  }
  const Eigen::ArrayXd power = slice.rowwise().squaredNorm().array().log();
  return {loss / static_cast<double>(slice.cols()), (power - power.mean()).square().mean()};
}

/// By how much the axis wins, on the count where it wins less.
double advantage(const IqView& iq, int axis) {
  const std::array<Index, 4> sizes{iq.pulses, iq.gates, iq.lines, iq.frames};
  if (sizes[axis] < kShortestAxis) return 0;
  Eigen::MatrixXcd slice(std::min(sizes[0], kSide), std::min(sizes[axis], kSide));
  std::vector<double> losses;
  std::vector<double> unevenness;
  for (Index i = 0; i < kSlices; ++i) {
    std::array<Index, 4> at{};
    for (int a = 0; a < 4; ++a) {
      const Index taken = a == 0 ? slice.rows() : a == axis ? slice.cols() : 1;
      at[a] = (sizes[a] - taken + 1) * (2 * (i * (a == 1 ? 4 : a + 1 + a / 2 * 2) % kSlices) + 1) /
              (2 * kSlices);
    }
    for (Index column = 0; column < slice.cols(); ++column, ++at[axis]) {
      GateRun run = line_of(iq, at[3] * iq.lines + at[2]);
      run.mask = nullptr;
      run.first += at[0] * run.pulse_stride;
      run.pulses = slice.rows();
      read_gate(run, at[1], &slice(0, column));
    }
    const Traits pulses = traits_of(slice);
    const Traits other = traits_of(slice.transpose());
    // Copies of one line are perfectly coherent, and empty gates give NaN.
    if (!(other.loss > 1e-10 && pulses.unevenness / other.unevenness >= 0)) continue;
    losses.push_back(other.loss < 0.5 ? pulses.loss / other.loss : 0);
    unevenness.push_back(pulses.unevenness / other.unevenness);
  }
  return 2 * losses.size() < kSlices ? 0 : std::min(quantile(losses, 0.5), quantile(unevenness, 0.5));
}

}  // namespace

int find_likelier_pulse_axis(const IqView& iq) {
  int best = 0;
  double most = kFarMore;
  for (int axis = 1; axis < 4 && gate_count(iq) > 0; ++axis) {
    const double own = advantage(iq, axis);
    if (own > most) best = axis;
    most = std::max(most, own);
  }
  return best;
}

}  // namespace freqtrack::detail
