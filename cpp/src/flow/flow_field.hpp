// A frame with tissue, cell by cell:
//   samples -> tissue -> costs by state -> chain -> patches -> smoothing
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "flow/band_law.hpp"
#include "flow/flow_patches.hpp"
#include "smooth/adaptive_smoother.hpp"

namespace freqtrack::detail {

class FlowField {
 public:
  /// How far a frame is taken. To `detect` flow, a guess of the band is enough.
  enum class Task : std::uint8_t { detect, unfold, smooth };

  /// Of the echo it takes the oversampling, the offset, and whether the tissue is filtered out.
  FlowField(const Frame& frame, const Echo& echo, const Options& options, Task task, Team& team);
  FlowField(const FlowField&) = delete;
  FlowField& operator=(const FlowField&) = delete;

  /// Reads the frame into cells, and marks its gates valid or invalid.
  void read(Frame& frame);

  /// Then measures the tissue, and what it leaves.
  void suppress();

  /// Then finds the flow and its folds. `previous` is optional: the frame before, by gate, and NaN
  /// where it had no flow.
  void unfold(const double* previous);

  /// Then takes the cells off the chain's grid.
  void smooth();

  /// Then, if the errors are wanted, holds the answer against the data around each cell.
  void check();

  /// Then sets the frame's frequency, variance, odds and echoes. `doubt` is optional.
  void write(Frame& frame, double* doubt) const;

  /// Whether the envelope surely moved against the phase.
  [[nodiscard]] bool reversed() const {
    return band_offset_.value_or(0) * std::copysign(1, guessed_offset_) < -kSureOffset;
  }
  [[nodiscard]] ChainCost cost() const { return cost_of(chain_, steps_); }
  [[nodiscard]] const FlowEvidence& evidence() const { return evidence_; }
  /// Their frequencies are relative to the tissue's.
  [[nodiscard]] const Frame& cells() const { return cells_; }

 private:
  static constexpr double kSureOffset = 0.025;

  void choose_states(double band_offset, const double* previous);
  void learn_band_offset(const double* previous);
  void describe_cells();

  CellLayout layout_;
  double guessed_offset_;
  std::optional<double>
      band_offset_;  ///< Once a frame has shown it. It is the probe's, and so stays.
  Team& team_;
  CellSamples samples_;
  Tissue tissue_;
  Residue residue_;
  FlowLevels levels_;
  FlowEvidence evidence_;
  FlowChain chain_;
  IqView cell_view_;
  Frame cells_;
  std::vector<double> frequency_;
  std::vector<Steps> steps_;
  std::vector<float> doubt_;
  std::unique_ptr<FrameSmoother> smoother_;
};

}  // namespace freqtrack::detail
