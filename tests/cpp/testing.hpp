#pragma once

#include <cmath>
#include <complex>
#include <cstdio>
#include <cstring>
#include <exception>
#include <initializer_list>
#include <random>
#include <vector>

#include "freqtrack/error.hpp"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"

#define CHECK(condition) testing::check((condition), #condition, __LINE__)
#define CHECK_REFUSED(call, words) \
  testing::check(testing::refused([&] { call; }, words), #call " is refused", __LINE__)

namespace testing {

using freqtrack::Index;

inline int passed = 0;
inline int failed = 0;

inline void check(bool holds, const char* what, int line) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("line %d failed: %s\n", line, what);
}

template <class Call>
bool refused(const Call& call, const char* words) {
  try {
    call();
  } catch (const freqtrack::InvalidArgument& error) {
    return std::strstr(error.what(), words) != nullptr;
  }
  return false;
}

inline int run(std::initializer_list<void (*)()> tests) noexcept {
  for (const auto test : tests) {
    try {
      test();
    } catch (const std::exception& error) {
      check(false, error.what(), 0);
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 ? 0 : 1;
}

/// Tones of random phase, 15 dB over the noise, that swing to three times Nyquist.
struct Scene {
  static constexpr Index kPulses = 6;

  Scene(Index lines, Index gates, Index pulses = kPulses)
      : lines(lines), gates(gates), pulses(pulses) {
    constexpr double kTurn = 6.283185307179586;
    std::mt19937 generator(1);  // NOLINT(bugprone-random-generator-seed): tests repeat.
    std::normal_distribution<double> normal;
    for (Index gate = 0; gate < lines * gates; ++gate) {
      truth.push_back(1.5 * std::sin(static_cast<double>(gate % gates) / 30));
      const double phase = 10 * normal(generator);
      for (Index n = 0; n < pulses; ++n) {
        const double in_phase = normal(generator);
        const std::complex<double> sample =
            std::polar(800.0, phase + kTurn * truth.back() * static_cast<double>(n)) +
            100.0 * std::complex<double>(in_phase, normal(generator));
        // Whole numbers, so that all three types hold the same samples.
        pairs.push_back(static_cast<std::int16_t>(sample.real()));
        pairs.push_back(static_cast<std::int16_t>(sample.imag()));
        doubles.emplace_back(pairs[pairs.size() - 2], pairs.back());
        singles.emplace_back(doubles.back());
      }
    }
  }

  template <class Sample>
  [[nodiscard]] freqtrack::IqView view(const std::vector<Sample>& samples) const {
    return freqtrack::view(samples.data(), lines, gates, pulses);
  }

  Index lines;
  Index gates;
  Index pulses;
  std::vector<double> truth;
  std::vector<std::int16_t> pairs;
  std::vector<std::complex<float>> singles;
  std::vector<std::complex<double>> doubles;
};

/// An aliased vessel, 15 dB over the noise, in moving tissue that is 40 dB over it.
struct VesselScene {
  static constexpr Index kLines = 14;
  static constexpr Index kGates = 48;
  static constexpr double kTissue = 0.04;

  explicit VesselScene(Index pulses) : pulses(pulses) {
    constexpr double kTurn = 6.283185307179586;
    std::mt19937 generator(2);  // NOLINT(bugprone-random-generator-seed): tests repeat.
    std::normal_distribution<double> normal(0, std::sqrt(0.5));
    const auto gaussian = [&] {
      const double real = normal(generator);
      return std::complex<double>(real, normal(generator));
    };
    for (Index gate = 0; gate < kLines * kGates; ++gate) {
      const double radial = static_cast<double>(gate % kGates - 24) / 11.5;
      const bool inside = std::abs(radial) < 1;
      truth.push_back(kTissue + (inside ? 0.8 * (1 - radial * radial) : 0));
      const std::complex<double> amplitude = gaussian() * (inside ? 5.6 : 100);
      for (Index n = 0; n < pulses; ++n)
        samples.emplace_back(amplitude *
                                 std::polar(1.0, kTurn * truth.back() * static_cast<double>(n)) +
                             gaussian());
    }
  }

  static freqtrack::Model model() {
    const freqtrack::Spread echo{30, 0.03, 1,
                                 1,  1,    freqtrack::Background{0, -1, 1e4, kTissue, 0.03}};
    return {echo, freqtrack::Walk{1e-2}, std::nullopt, std::nullopt, true};
  }

  [[nodiscard]] freqtrack::IqView view() const {
    return freqtrack::view(samples.data(), kLines, kGates, pulses);
  }

  Index pulses;
  std::vector<double> truth;
  std::vector<std::complex<float>> samples;
};

/// NaN, or a difference in size, is never close.
inline bool close(const std::vector<double>& a, const std::vector<double>& b, double tolerance) {
  bool within = a.size() == b.size();
  for (std::size_t i = 0; within && i < a.size(); ++i) within = std::abs(a[i] - b[i]) <= tolerance;
  return within;
}

}  // namespace testing
