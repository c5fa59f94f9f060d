#include "fit/off_grid.hpp"

#include "support/cycles.hpp"
#include "track/estimator.hpp"

namespace freqtrack::detail {

template <class T>
Sample without_track(Sample sample, const Model& model, Team& team) {
  const Estimator<T> estimator(model, sample.pulses, {kNoClutter});
  team.for_each(static_cast<Index>(sample.segments.size()), [&](Index index, int /*worker*/) {
    const Sample::Segment& segment = sample.segments[index];
    auto work = estimator.make_workspace(segment.gates);
    estimator.estimate(sample.run(segment), work);
    for (Index t = 0; t < segment.gates; ++t) {
      const std::complex<double> turn = std::polar(1.0, -2 * kPi * work.frequency[t]);
      std::complex<double> phasor = 1;
      for (Index n = 0; n < sample.pulses; ++n, phasor *= turn) {
        sample.samples[(segment.first + t) * sample.pulses + n] *= phasor;
      }
    }
  });
  return sample;
}

template Sample without_track<float>(Sample, const Model&, Team&);
template Sample without_track<double>(Sample, const Model&, Team&);

}  // namespace freqtrack::detail
