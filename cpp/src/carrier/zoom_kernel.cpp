#include "carrier/zoom_kernel.hpp"

#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using Runs = Vec<double>;  // Each lane has the run of samples between two points.
using Turn = Phasor<Runs>;

FREQTRACK_INLINE Turn turn_back(Runs cycles) {
  double back[kLanes<double>];
  store(back, -cycles);
  return phasor_at<double>(back);
}

FREQTRACK_INLINE Turn times(Turn a, Turn b) {
  return {a.cosine * b.cosine - a.sine * b.sine, a.cosine * b.sine + a.sine * b.cosine};
}

}  // namespace

void add_zoom_step(const std::complex<float>* samples, Index count, double phase, double from,
                   double to, std::complex<float>* points) {
  const double chirp = (to - from) / static_cast<double>(count);
  const Index run = count / kStepPoints;
  const Turn quickening = turn_back(splat(chirp));
  for (Index first = 0; first < kStepPoints; first += kLanes<double>) {
    const Runs time =
        (lane_numbers<double>() + static_cast<double>(first)) * static_cast<double>(run) + 0.5;
    Turn turn = turn_back(short_step(phase) + time * (from + chirp / 2 * time));
    Turn advance = turn_back(from + chirp * (time + 0.5));
    Turn sum{};
    Turn sums{};  // The sum of the sums so far.
    for (Index i = 0; i < run; ++i) {
      Turn sample{};
      for (Index lane = 0; lane < kLanes<double>; ++lane) {
        sample.cosine[lane] = samples[(first + lane) * run + i].real();
        sample.sine[lane] = samples[(first + lane) * run + i].imag();
      }
      sample = times(sample, turn);
      sum = {sum.cosine + sample.cosine, sum.sine + sample.sine};
      sums = {sums.cosine + sum.cosine, sums.sine + sum.sine};
      turn = times(turn, advance);
      advance = times(advance, quickening);
    }
    for (Index lane = 0; lane < kLanes<double>; ++lane) {
      const std::complex<double> whole{sum.cosine[lane], sum.sine[lane]};
      const std::complex<double> falling =
          (std::complex{sums.cosine[lane], sums.sine[lane]} - 0.5 * whole) /
          static_cast<double>(run);
      points[first + lane] += static_cast<std::complex<float>>(falling);
      points[first + lane + 1] += static_cast<std::complex<float>>(whole - falling);
    }
  }
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
