// A field's smoothing, fitted to the frame itself.
//
// A window's risk is Stein's unbiased estimate of its weighted squared error,
//   sum of weight * ((reading - estimate)^2 + 2 variance)
// in which `variance` allows for errors that neighbours share. A descent finds the window of least
// risk. A few rougher, smoother and otherwise slanted ones then join it, each where its own risk
// is lower, so that a front, a jet and laminar flow in one frame are all served.
#pragma once

#include <map>
#include <vector>

#include "smooth/window.hpp"

namespace freqtrack::detail {

template <class T>
class AdaptiveSmoother {
 public:
  AdaptiveSmoother(const Model& model, const FrameShape& shape, Index pulses, int clutter,
                   Team& team);

  /// From frequencies in the right basins and folds. It sets their variances too.
  void smooth(Frame& frame);

 private:
  struct Risk {
    double total = 0;
    std::vector<float> by_cell;
  };

  struct Member {
    Window window;
    std::vector<float> share = {};  ///< By cell.
  };

  const Risk& risk_of(const Window& window);
  Window descend(Window best, const std::vector<double>& slants);
  void choose_members(Window& best);
  void share_out();
  /// Returns the mean squared change, in the estimate's own deviations.
  double blend(Frame& frame);
  void add_lost_detail(Frame& frame) const;

  FrameShape shape_;
  Cells cells_;
  double independent_share_;
  bool start_is_fitted_;  ///< With regimes it is the lively one's, and too rough elsewhere.
  double samples_ = 0;
  double caution_ = 1;
  Team& team_;
  FrameReader<T> reader_;
  Readings<T> readings_;
  WindowSmoother<T> smoother_;
  std::map<Window, Risk> risks_;
  std::vector<Member> members_;
};

}  // namespace freqtrack::detail
