// A scan's geometry. A sheet is those rays of a sweep that share one period, sorted by angle, so
// that it can be unwrapped as a field. Two PRFs in turn share the period of their common multiple.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "freqtrack/dealias.hpp"
#include "samples/frame_shape.hpp"

namespace freqtrack::detail {

/// East, north and up.
using Vector = Eigen::Vector3d;

inline bool is_measured(const Scan& scan, Index gate) {
  return std::isfinite(scan.velocity[gate]) && (scan.valid == nullptr || scan.valid[gate] != 0);
}

inline bool has_geometry(const Scan& scan) {
  return scan.azimuth != nullptr || scan.elevation != nullptr;
}

struct Ray {
  Index index = -1;   ///< In the scan; -1 for an empty line that stands for missing rays.
  double period = 0;  ///< Twice its Nyquist velocity.
  int multiple = 1;   ///< Its periods in the sheet's.
  Vector direction = Vector::UnitX();
  double drift = 0;  ///< In metres: how far the air has moved past a beam that stands still.
};

struct Sheet {
  FrameShape shape;  ///< Gates beyond the last measured one are left out.
  std::vector<Ray> rays;
  /// By line: the gates up to its row's last measured cell. No stage looks beyond.
  std::vector<Index> reach;
  double period = 0;  ///< After which all its rays repeat, in m/s.
  bool dual = false;
  bool delivered_unfolded = false;  ///< The radar has already combined its two PRFs.

  /// The scan's gate; -1 if it is not measured.
  [[nodiscard]] Index source(const Scan& scan, Index line, Index range) const {
    const Index gate = rays[line].index * scan.gates + range;
    return gate >= 0 && is_measured(scan, gate) ? gate : -1;
  }
};

/// `nyquist` is one for each ray, and is corrected where two PRFs are swapped.
std::vector<Sheet> arrange_sheets(const Scan& scan, std::vector<double>& nyquist);

/// A gate's place, and the direction in which its velocity is measured.
struct Place {
  Vector position;
  Vector direction;
};

/// Between gates and lines too.
Place place_of(const Scan& scan, const Sheet& sheet, double line, double range);

}  // namespace freqtrack::detail
