// Speckle that moves toward a neighbour is more like that neighbour's next pulse than its last.
#include "scan/depth_axis.hpp"

#include <Eigen/Core>

#include "samples/gate_run.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

std::array<double, 2> motion_with_phase(const IqView& iq, const double* flow) {
  // Changes from pulse to pulse, in which little of the tissue is left.
  const auto changes = [&](Index line, Index gate) -> Eigen::VectorXcd {
    Eigen::VectorXcd pulses(iq.pulses);
    read_gate(line_of(iq, line), gate, pulses.data());
    return pulses.tail(iq.pulses - 1) - pulses.head(iq.pulses - 1);
  };
  const Index pairs = std::max<Index>(iq.pulses - 2, 0);
  std::array<double, 2> sums{};
  std::array<double, 2> squares{};
  for (Index line = 1; line < iq.lines; ++line) {
    for (Index gate = 1; gate < iq.gates; ++gate) {
      const double frequency = flow[line * iq.gates + gate];
      if (!std::isfinite(frequency)) continue;
      const Eigen::VectorXcd here = changes(line, gate);
      for (const int axis : {0, 1}) {
        const Eigen::VectorXcd lower = changes(line - axis, gate - 1 + axis);
        const double down = std::norm(here.head(pairs).dot(lower.tail(pairs)));
        const double up = std::norm(lower.head(pairs).dot(here.tail(pairs)));
        const double vote = down + up > 0 ? frequency * (down - up) / (down + up) : 0;
        sums[axis] += vote;
        squares[axis] += square(vote);
      }
    }
  }
  return {sums[0] / std::sqrt(squares[0] + 1e-30), sums[1] / std::sqrt(squares[1] + 1e-30)};
}

}  // namespace freqtrack::detail
