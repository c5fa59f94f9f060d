// A sheet's velocities as points on a circle, where a fold makes no difference.
#pragma once

#include <complex>
#include <vector>

#include "dealias/sheet.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

inline float cosine(std::complex<float> a, std::complex<float> b) {
  return a.real() * b.real() + a.imag() * b.imag();
}

class Phasors {
 public:
  Phasors(const Scan& scan, const Sheet& sheet, Team& team)
      : sheet_(sheet), phasor_(sheet.shape.size()) {
    team.for_each(sheet.shape.lines, [&](Index line, int /*worker*/) {
      for (Index range = 0; range < sheet.shape.gates; ++range) {
        const Index source = sheet.source(scan, line, range);
        if (source < 0) continue;
        const double cycles = wrapped(scan.velocity[source] / sheet.rays[line].period);
        phasor_[line * sheet.shape.gates + range] =
            std::polar(1.0F, static_cast<float>(2 * kPi * cycles));
      }
    });
  }

  /// In the gate's own ray's period; zero if it is not measured.
  std::complex<float> operator[](Index gate) const { return phasor_[gate]; }

  /// A measured gate of the same PRF; -1 if there is none.
  [[nodiscard]] Index neighbour(Index gate, Index line, Index range, bool across,
                                Index steps) const {
    const FrameShape& shape = sheet_.shape;
    Index other = range + steps >= 0 && range + steps < shape.gates ? gate + steps : -1;
    if (across) {
      const Index lines = sheet_.dual ? 2 * steps : steps;
      other = std::abs(lines) < shape.lines ? shape.across(gate, lines) : -1;
      if (sheet_.dual && other >= 0 &&
          sheet_.rays[other / shape.gates].multiple != sheet_.rays[line].multiple)
        return -1;
    }
    return other >= 0 && phasor_[other] != 0.0F ? other : -1;
  }

 private:
  const Sheet& sheet_;
  std::vector<std::complex<float>> phasor_;
};

}  // namespace freqtrack::detail
