// A likelihood as the smoother asks for it: a row of the sheet at a time.
#pragma once

#include <memory>
#include <vector>

#include "samples/frame.hpp"
#include "smooth/sheet.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// The team's threads may be at different lines at once.
template <class T>
class SheetLaw {
 public:
  virtual ~SheetLaw() = default;

  /// Before a worker evaluates a line. `again` says that the frame and the sheet are the same.
  virtual void measure(const Frame& frame, const SheetShape& sheet, Index line, int worker,
                       bool again) = 0;

  /// As `EchoLaw::evaluate`, for the sheet's gates.
  virtual void evaluate(Index line, int worker, const double* frequency, T* cost, T* slope,
                        T* curvature) = 0;
};

/// One, or a calm and a lively one.
template <class T>
using SheetLaws = std::vector<std::unique_ptr<SheetLaw<T>>>;

/// Whether the steps are longer than a gate's error, which calls for little smoothing.
bool is_rough(const Model& model, Index pulses);

/// The echo law of each of the model's regimes.
template <class T>
SheetLaws<T> echo_laws(const Model& model, const FrameShape& shape, Index pulses, int clutter,
                       Team& team);

}  // namespace freqtrack::detail
