// From pulse to pulse an echo stays coherent and keeps its power. Oversampled gates are coherent
// too, but their power follows the scene. So a likelier axis must be far more even in power.
#include "fit/pulse_axis.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <vector>

#include "samples/gate_run.hpp"
#include "support/complex_sums.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kSlices = 19;
constexpr Index kSide = 32;
constexpr Index kShortestAxis = 3;
constexpr double kFarMore = 2.5;
constexpr double kEven = 0.01;  // A variance of log power that even pulses may have.

/// Of coherence at lag one, as a mean over the slice's columns.
double loss_down(const Eigen::MatrixXcd& slice) {
  const Index pairs = slice.rows() - 1;
  double loss = 0;
  for (Index i = 0; i < slice.cols(); ++i) {
    const Complex* x = &slice(0, i);
    loss += 1 - 2 * std::sqrt(squared_modulus(inner_product(x, x + 1, pairs))) /
                    (energy_of(x, pairs) + energy_of(x + 1, pairs));
  }
  return loss / static_cast<double>(slice.cols());
}

/// How much less coherence the slice loses along its rows than down its columns.
double coherence_gain(const Eigen::MatrixXcd& slice) {
  const double along = loss_down(slice.transpose());
  // Copies of one line are perfectly coherent, and empty gates give NaN.
  return along > 1e-10 && along < 0.5 ? std::fmax(loss_down(slice) / along, 0) : 0;
}

/// The variance of the odd part of the log power, since a wall filter shapes the even part.
double unevenness(const Eigen::ArrayXd& power) {
  return (power / power.reverse()).log().square().mean() / 4 + kEven;
}

double evenness_gain(const Eigen::ArrayXXd& power) {
  const double gain =
      unevenness(power.rowwise().sum()) / unevenness(power.colwise().sum().transpose());
  return std::isfinite(gain) ? gain : 0;
}

/// By how much the axis wins on both counts together; 0 if it loses on either.
double advantage(const IqView& iq, int axis) {
  const std::array<Index, 4> sizes{iq.pulses, iq.gates, iq.lines, iq.frames};
  if (sizes[axis] < kShortestAxis) return 0;
  Eigen::MatrixXcd slice(std::min(sizes[0], kSide), std::min(sizes[axis], kSide));
  std::vector<Eigen::MatrixXcd> slices;
  std::vector<double> evenness;
  Eigen::ArrayXXd power = Eigen::ArrayXXd::Zero(slice.rows(), slice.cols());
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
      copy_gate(run, at[1], &slice(0, column));
    }
    const double energy = slice.squaredNorm();
    if (!(energy > 0 && energy < 1e290)) continue;
    power += slice.cwiseAbs2().array() / energy;
    evenness.push_back(evenness_gain(slice.cwiseAbs2()));
    slices.push_back(slice);
  }
  if (2 * slices.size() < kSlices) return 0;
  // A scene's speckle shows in each slice, and a few gates' unequal power in their sum.
  const double even = std::max(quantile(evenness, 0.5), evenness_gain(power));
  if (!(even > kFarMore)) return 0;
  // Each gate's own still echo is coherent along any axis, so a slice is tried without it too.
  const double coherent = quantile_of(slices, 0.5, [](const Eigen::MatrixXcd& own) {
    return std::fmax(coherence_gain(own), coherence_gain(own.colwise() - own.rowwise().mean()));
  });
  return coherent > 1 / kFarMore ? even * coherent : 0;
}

}  // namespace

int find_likelier_pulse_axis(const IqView& iq, Team& team) {
  if (gate_count(iq) == 0) return 0;
  std::array<double, 4> advantages{kFarMore * kFarMore};
  // The frames' axis is most often idle, and goes with the gates'.
  team.run_both(
      [&] {
        for (const int axis : {1, 3}) advantages[axis] = advantage(iq, axis);
      },
      [&] { advantages[2] = advantage(iq, 2); });
  return static_cast<int>(std::max_element(advantages.begin(), advantages.end()) -
                          advantages.begin());
}

}  // namespace freqtrack::detail
