// What the data say of each gate's frequency, as a reading with a weight: the law's cost is
// replaced by a parabola about the present estimate, as in Fisher's scoring.
#pragma once

#include <memory>
#include <vector>

#include "echo/echo_law.hpp"
#include "samples/frame.hpp"
#include "smooth/cells.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// With two regimes, each place is read with the law that is likelier there.
template <class T>
class FrameReader {
 public:
  /// If frames are most often read `once`, it keeps no statistics for reading them again.
  FrameReader(const Model& model, const FrameShape& shape, Index pulses, int clutter, bool once,
              Cells<T>& cells, Team& team);

  /// Measures the frame's gates, and lays the cells over its sheet. Each gate first climbs towards
  /// its own peak, by `rounding` at most: on a narrow peak's flank, a parabola says little.
  void read_first(Frame& frame, double rounding, Readings<T>& readings);

  /// About the frame's frequencies as they now stand.
  void read_again(Frame& frame, Readings<T>& readings);

 private:
  struct Law {
    std::unique_ptr<EchoLaw<T>> law;
    std::vector<GateStatistics<T>> statistics;  ///< By line if they are kept, else by worker.
    Buffer<T> cost;                             ///< A sheet, as are the next.
    Buffer<T> slope;
    Buffer<T> curvature;
  };

  void read(Frame& frame, bool first, Readings<T>& readings);
  void read_line(Frame& frame, bool first, Index line, int worker, Readings<T>& readings);
  void climb(Law& law, GateStatistics<T>& statistics, Index row, double* frequency) const;
  void blend_regimes();
  void weigh(Readings<T>& readings);
  [[nodiscard]] T measure_scatter(const Readings<T>& readings);

  Index pulses_;
  double rounding_ = 0;
  T most_scatter_;
  T scatter_ = 0;  ///< A variance that no number of pulses averages away.
  bool keeps_statistics_ = false;
  Cells<T>& cells_;
  Team& team_;
  std::vector<Law> laws_;
  std::vector<Buffer<double>> frequency_;  ///< By worker.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
