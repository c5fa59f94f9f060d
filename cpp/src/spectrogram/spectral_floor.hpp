// What each frequency holds all the time: noise of any colour, and steady lines.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "spectrogram/ridge.hpp"
#include "spectrogram/spectrogram.hpp"

namespace freqtrack::detail {

struct SteadyPeak {
  double bin = 0;
  double power = 0;
  double noise = 0;
  double half_width = 0;  ///< In bins.
};

class SpectralFloor {
 public:
  explicit SpectralFloor(Spectrogram& spectrogram);

  /// A line that lingers has raised the floor under itself. This measures those bins again, in the
  /// blocks where the line is elsewhere, and returns whether the floor fell.
  bool leave_out(const Ridge& ridge, Spectrogram& spectrogram);

  /// Noise, steady lines and their leakage, by bin. It is empty if no block holds samples.
  [[nodiscard]] const Eigen::ArrayXf& level() const { return level_; }

  /// The strongest first.
  [[nodiscard]] const std::vector<SteadyPeak>& peaks() const { return peaks_; }

 private:
  void assemble();

  Eigen::ArrayXf typical_;  ///< The logarithm of each bin's mean, if it were noise.
  Eigen::ArrayXf broad_;    ///< That without the narrow lines.
  float margin_ = 0;        ///< What the first must exceed the second by, to be more than chance.
  Eigen::ArrayXf level_;
  std::vector<SteadyPeak> peaks_;
};

}  // namespace freqtrack::detail
