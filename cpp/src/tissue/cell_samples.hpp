// A frame's samples, averaged into cells and scaled to a usual power.
#pragma once

#include <utility>
#include <vector>

#include "samples/frame.hpp"
#include "support/team.hpp"
#include "tissue/cell_rows.hpp"

namespace freqtrack::detail {

class CellSamples {
 public:
  CellSamples(const CellLayout& layout, const Echo& echo, int workers);

  /// It marks the frame's gates valid or invalid, too.
  void read(Frame& frame, Team& team);

  /// (pulses), complex. A cell that the mask hides has its samples too: what lies around a masked
  /// vessel tells its clutter and its fold.
  CellRows waves;
  CellRows present;  ///< One where a cell has samples, else zero.
  CellRows wanted;   ///< One where it has a valid gate.
  double unit = 1;   ///< The input's amplitude that is one here.

 private:
  /// Speckle has a carrier along each axis, as under a steered beam, which an average must undo.
  using Carriers = std::array<Complex, 2>;

  template <class T>
  using Factors = std::vector<std::complex<T>>;

  Carriers survey(const Frame& frame);
  void read_line(Frame& frame, Index line, int worker);
  template <class Component>
  bool sum_plain_cell(Frame& frame, Index line, Index cell);
  void sum_any_cell(Frame& frame, Index line, Index cell, Complex* scratch);

  CellLayout layout_;
  Complex offset_;
  /// (lines, gates) of a cell: the turn that undoes the carriers, and the scale.
  std::pair<Factors<float>, Factors<double>> factors_;
  std::vector<Buffer<Complex>> scratch_;  ///< By worker.
};

}  // namespace freqtrack::detail
