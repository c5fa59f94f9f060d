// One pass along a track: where the line is there, and what it says of its frequency and phase.
#pragma once

#include <vector>

#include "carrier/line_choice.hpp"
#include "carrier/zoom.hpp"

namespace freqtrack::detail {

/// Readings of the windows from `first` on.
struct WindowReadings {
  WindowGrid grid;
  Index first = 0;
  CarrierReadings readings;
};

WindowReadings ridge_readings(const SpectralLine& line);

class Sighting {
 public:
  Sighting(std::vector<Zoom> zooms, WindowGrid grid, const SpectralLine& line,
           const FoundLines& all);

  [[nodiscard]] WindowGrid grid() const { return grid_; }
  [[nodiscard]] Index size() const { return static_cast<Index>(zooms_.size()); }
  [[nodiscard]] bool is_empty() const { return present_.empty(); }

  /// The line is mostly wider than a zoom, and needs shorter windows.
  [[nodiscard]] bool is_broad() const;

  /// These two need a line.
  [[nodiscard]] WindowReadings frequencies() const;
  [[nodiscard]] WindowReadings phases() const;

  /// Scatterers that make a line fade turn its phase as fast as they change the logarithm of its
  /// amplitude. A track that follows the phase is off by that: this is its variance.
  [[nodiscard]] double fading_variance() const;

  [[nodiscard]] double presence(Index window) const { return presence_[window]; }
  [[nodiscard]] double noise(Index window) const { return noise_[window]; }
  /// A sample; of real samples, that of the positive frequencies.
  [[nodiscard]] double power(Index window) const;
  /// The standard deviation of the line's spectrum, in cycles per sample.
  [[nodiscard]] double width(Index window) const;

  /// Over the windows that hold the line.
  [[nodiscard]] double median(double (Sighting::*value)(Index) const) const;

 private:
  [[nodiscard]] WindowReadings blank_readings() const;
  [[nodiscard]] double local_noise(Index window) const;
  template <class Value>
  [[nodiscard]] double mean_near(Index window, const Value& value) const;

  std::vector<Zoom> zooms_;
  WindowGrid grid_;
  std::vector<float> noise_;
  std::vector<float> presence_;
  std::vector<Index> present_;
};

}  // namespace freqtrack::detail
