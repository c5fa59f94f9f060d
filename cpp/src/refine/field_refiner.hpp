// The maximum a posteriori over a frame: line_refiner.hpp's criterion, with differences both ways.
#pragma once

#include <memory>
#include <vector>

#include "echo/echo_law.hpp"
#include "refine/field_system.hpp"

namespace freqtrack::detail {

/// Minimizes the law's cost plus both directions' penalties over a frame's continuous
/// frequencies, by Newton steps on the convexified Hessian.
template <class T>
class FieldRefiner {
 public:
  FieldRefiner(const FieldModel& model, const FrameShape& shape, Index pulses, int clutter,
               Team& team);

  /// Returns whether a stopping rule was met.
  bool refine(Frame& frame);

  /// The data's curvature at each gate of the frame as it stands, not negative.
  const std::vector<double>& curvature(const Frame& frame);

 private:
  struct alignas(kCacheBlock) Worker {
    GateStatistics<T> statistics;
    Buffer<double> frequency;
    Buffer<T> cost;
    Buffer<T> slope;
    Buffer<T> curvature;
  };

  void set_stiffness(const Frame& frame);
  bool relax_where_misfit(const Frame& frame);
  double criterion(const Frame& frame, const double* frequency);
  bool newton(Frame& frame, double value);

  const FieldModel& model_;
  FrameShape shape_;
  Index pulses_;
  Team& team_;
  std::unique_ptr<EchoLaw<T>> law_;
  FieldSystem system_;
  std::vector<Worker> workers_;
  std::vector<T> cost_;
  std::vector<T> start_cost_;
  std::vector<double> start_;
  std::vector<double> downhill_;
  std::vector<double> step_;
  std::vector<double> trial_;
  double rounding_ = 0;  ///< Of the last criterion.
};

}  // namespace freqtrack::detail
