// Which windows smooth a frame, and where.
//
// A window's risk is Stein's unbiased estimate of its weighted squared error,
//   sum of weight * ((reading - estimate)^2 + 2 variance)
// in which `variance` allows for errors that neighbours share. A descent finds the window of least
// risk. Those that few samples cannot tell from it join it everywhere. A few rougher, smoother and
// otherwise slanted ones join it where their own risk is lower, so that a front, a jet and laminar
// flow in one frame are all served.
#pragma once

#include "smooth/cells.hpp"
#include "smooth/window_smoother.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

inline constexpr int kRiskPasses = 4;  ///< Of the blur that makes a cell's neighbourhood.

/// It serves one set of readings.
template <class T>
class WindowChoice {
 public:
  WindowChoice(const Readings<T>& readings, Cells<T>& cells, WindowSmoother<T>& smoother);

  /// The window of least risk overall, by a search that begins at `start`.
  Window find_best(const Window& start);

  /// After `find_best`: the windows to blend, with that one first.
  Scratch<Member> members_around(const Window& best);

 private:
  /// In units of one independent reading's variance.
  struct Risk {
    double total = 0;
    Scratch<float> by_cell;
  };

  const Risk& risk_of(const Window& window);
  Window descend(Window best);
  void share_out(Scratch<Member>& members);

  const Readings<T>& readings_;
  Cells<T>& cells_;
  WindowSmoother<T>& smoother_;
  double caution_;
  Scratch<double> slants_;  ///< Empty until a first window has shown them.
  ScratchMap<Window, Risk> risks_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
