// A short pulse's echo moves along the gates by -frequency * gates_per_wavelength / 2 a pulse, and
// that motion does not alias (Lai, Torp and Kristoffersen, 1997).
//
// For two gates `lag` apart, let A correlate the far one with the near one a pulse earlier, and B
// the reverse. If speckle correlates as exp(-lag^2 / (4 sigma^2)), then
//   atanh((A - B) / (A + B)) = -gamma * frequency,
//   gamma = lag * gates_per_wavelength / (4 sigma^2)
// A straight line through a region's gates gives gamma from its slope, and the fold from its level.
#pragma once

#include <array>
#include <optional>

#include "background/gate_cleaner.hpp"
#include "freqtrack/options.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// One gate's correlations, with its Doppler phase removed. All are zero where it says nothing.
struct EnvelopeTerms {
  float difference;  ///< A - B
  float sum;         ///< A + B
  float own;         ///< What A + B would be at a lag of zero.
  float quadrature[2];
};

/// Immutable.
class EnvelopeMeter {
 public:
  EnvelopeMeter(const Echo& echo, Index pulses, const Options& options);

  /// Speckle must reach from gate to gate for its motion to show.
  [[nodiscard]] bool is_useful() const { return useful_; }
  [[nodiscard]] const GateCleaner& cleaner() const { return cleaner_; }

  /// For gates `begin` to `end` of a run that has its clutter. Arrays start with the run.
  void measure(const GateRun& run, const double* frequency, Index begin, Index end,
               EnvelopeTerms* terms) const;

 private:
  friend class EnvelopeLine;

  GateCleaner cleaner_;
  Index lag_;
  Index step_;  ///< Gates nearer than this repeat each other.
  double notch_;
  double repeats_;  ///< Measured gates to one independent one, along a line.
  std::optional<double> gates_per_wavelength_;
  bool useful_;
};

/// The straight line through one region's terms.
class EnvelopeLine {
 public:
  enum Motion : std::uint8_t { with_phase, against_phase, none };

  EnvelopeLine() = default;

  /// `for_each(visit)` calls `visit(terms, frequency)` for each of the region's gates.
  template <class ForEach>
  EnvelopeLine(const EnvelopeMeter& meter, double line_oversampling, const ForEach& for_each) {
    Sums sums;
    for_each([&](const EnvelopeTerms& terms, double frequency) { sums.add(terms, frequency); });
    if (!fit(sums)) return;
    std::array<double, 2> scatter{};
    for_each([&](const EnvelopeTerms& terms, double frequency) {
      const double offset = frequency - middle_;
      const double miss = square(terms.difference - terms.sum * (level_ + slope_ * offset));
      scatter[0] += miss;
      scatter[1] += miss * square(offset);
    });
    weigh(meter, line_oversampling, sums, scatter);
  }

  [[nodiscard]] bool is_informative() const { return informative_; }

  /// Under each kind of motion, if `shift` cycles are added to the region. Up to a common factor.
  [[nodiscard]] std::array<double, 3> likelihoods(double shift) const;

  /// The prior probability of each kind.
  [[nodiscard]] std::array<double, 3> priors() const;

 private:
  struct Sums {
    void add(const EnvelopeTerms& terms, double frequency);

    double origin = kNaN;
    double count = 0;
    double own = 0;
    double squares = 0;
    std::array<double, 3> sum{};  ///< Times powers of the frequency, from the origin.
    std::array<double, 2> difference{};
  };

  bool fit(const Sums& sums);
  void weigh(const EnvelopeMeter& meter, double line_oversampling, const Sums& sums,
             const std::array<double, 2>& scatter);
  [[nodiscard]] double likelihood(double gamma, double frequency) const;

  bool informative_ = false;
  bool spacing_known_ = false;
  double middle_ = 0;  ///< The frequency at which the level is taken.
  double leverage_ = 0;
  double level_ = 0;
  double slope_ = 0;
  double level_variance_ = 0;
  double slope_variance_ = 0;
  double gamma_ = 0;  ///< The middle of its prior.
};

}  // namespace freqtrack::detail
