// What the data say of each gate's frequency, as a reading with a weight: the law's cost is
// replaced by a parabola about the present estimate, as in Fisher's scoring.
#pragma once

#include <memory>
#include <vector>

#include "smooth/cells.hpp"
#include "smooth/sheet_law.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// With two regimes, each place is read with the law that is likelier there.
template <class T>
class FrameReader {
 public:
  FrameReader(SheetLaws<T> laws, const Echo& echo, const FrameShape& shape, Index pulses,
              Cells<T>& cells, Team& team);

  /// Lays the cells over the frame's sheet.
  void begin(const Frame& frame, Readings<T>& readings);

  /// Measures a line's gates, and evaluates them at the frame's `frequency`, in any fold. Each
  /// first climbs towards its own peak, by `rounding` at most: on a narrow peak's flank, a parabola
  /// says little.
  void evaluate_first(const Frame& frame, const SheetShape& sheet, double rounding,
                      double* frequency, Index line, int worker);

  /// About the frame's frequencies as they now stand. The `first` time, they were just evaluated.
  void read(const Frame& frame, bool first, Readings<T>& readings);

 private:
  struct Law {
    std::unique_ptr<SheetLaw<T>> law;
    Buffer<T> cost;  ///< A sheet, as are the next.
    Buffer<T> slope;
    Buffer<T> curvature;
  };

  double* padded_copy(const double* frequency, const SheetShape& sheet, int worker);
  void evaluate(const double* frequency, Index row, Index line, int worker);
  void fill_row(const Frame& frame, Index line, Readings<T>& readings);
  void climb(Index row, Index line, int worker, Index gates, double rounding, double* frequency);
  void blend_regimes();
  void weigh(Readings<T>& readings);
  [[nodiscard]] T measure_scatter(const Readings<T>& readings);

  Index pulses_;
  T most_scatter_;
  T scatter_ = 0;  ///< A variance that no number of pulses averages away.
  Cells<T>& cells_;
  Team& team_;
  std::vector<Law> laws_;
  std::vector<Buffer<double>> frequency_;  ///< By worker.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
