// The frame's principal components, by subspace iteration on a sample of its lines. A stretch
// counts for less the more it holds outside the first two, so that flow does not become one.
#include <algorithm>
#include <cmath>

#include "support/flush_denormals.hpp"
#include "tissue/tissue_shares.hpp"
#include "tissue/tissue_waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr Index kSampledCells = 6144;
constexpr Index kMostLines = 64;
constexpr double kStretchSamples = 3;
constexpr int kRounds = 3;  // The components' powers lie far apart, so they settle at once.

class Survey {
 public:
  Survey(const CellSamples& samples, Tissue& tissue)
      : samples_(samples),
        tissue_(tissue),
        shape_(tissue.shape),
        gates_(tissue.layout.cells.gates),
        stride_(padded(gates_)),
        lines_(
            std::min({tissue.layout.cells.lines, ceil_divide(kSampledCells, gates_), kMostLines})),
        length_(
            std::min<Index>(std::lround(kStretchSamples * tissue.layout.oversampling[0]), gates_)),
        pieces_(gates_ / length_),
        stretches_(lines_ * pieces_),
        amplitudes_(lines_ * 2 * shape_.count * stride_),
        rows_(lines_ * 2 * stride_),
        pulls_(lines_ * shape_.count * shape_.pulses) {}

  void run(Team& team) {
    start_from_cosines(shape_);
    for (int round = 0; round < kRounds; ++round) {
      team.for_each(lines_, [&](Index i, int /*worker*/) { measure(i, false); });
      const float usual = usual_remainder(stretches_);
      team.for_each(lines_, [&](Index i, int /*worker*/) { pull(i, usual); });
      follow_pulls(pulls_, shape_);
    }
    team.for_each(lines_, [&](Index i, int /*worker*/) { measure(i, true); });
    find_shares(stretches_, tissue_);
  }

 private:
  [[nodiscard]] Index line_of(Index i) const {
    return (2 * i + 1) * tissue_.layout.cells.lines / (2 * lines_);
  }
  [[nodiscard]] Index first_of(Index piece) const { return piece * gates_ / pieces_; }
  WaveRows<float> amplitudes(Index i, Index gate) {
    return {&amplitudes_[i * 2 * shape_.count * stride_ + gate], stride_};
  }

  /// Sets `field(stretch)` to a row's mean over each of the line's stretches.
  template <class Field>
  void average(Index i, const float* row, const Field& field) {
    for (Index piece = 0; piece < pieces_; ++piece) {
      const Index first = first_of(piece);
      float sum = 0;
      for (Index t = first; t < first + length_; ++t) sum += row[t];
      field(stretches_[i * pieces_ + piece]) = sum / static_cast<float>(length_);
    }
  }

  /// The rounds need only the remainders, and the shares all the powers.
  void measure(Index i, bool in_full) {
    const FlushDenormals flush;
    const Index line = line_of(i);
    const Index count = shape_.count;
    float* own = &rows_[2 * i * stride_];
    float* mirrored = own + stride_;
    for (Index k = 0; k < count; ++k) {
      for (Index t = 0; t < gates_; t += kReals) {
        const Projections parts(shape_.component(k), waves_at(samples_.waves, line, t),
                                shape_.pulses);
        amplitudes(i, t).set(k, parts.own());
        store(own + t, norm(parts.own()));
        store(mirrored + t, norm(parts.mirrored()));
      }
      if (!in_full) continue;
      average(i, own, [k](Stretch& one) -> float& { return one.power[k]; });
      average(i, mirrored, [k](Stretch& one) -> float& { return one.mirrored[k]; });
    }
    const Index leading = std::min<Index>(2, count - 1);
    const auto beyond = static_cast<float>(shape_.pulses - count);
    float* rest = mirrored;
    for (Index t = 0; t < gates_; t += kReals) {
      const auto y = waves_at(samples_.waves, line, t);
      const Reals total = lag_product(y, y, shape_.pulses, 0).real;
      Reals sums[2] = {};
      for (Index k = 0; k < count; ++k) sums[k < leading ? 0 : 1] += norm(amplitudes(i, t)[k]);
      const Reals left = beyond > 0 ? max(total - sums[0] - sums[1], 1e-7F * total) : Reals{};
      store(own + t, (sums[1] + left) / static_cast<float>(shape_.pulses - leading));
      store(rest + t, left / std::max(beyond, 1.0F));
    }
    average(i, own, [](Stretch& one) -> float& { return one.remainder; });
    average(i, samples_.present.row(line), [](Stretch& one) -> float& { return one.presence; });
    if (!in_full) return;
    average(i, rest, [count](Stretch& one) -> float& { return one.power[count]; });
    average(i, rest, [count](Stretch& one) -> float& { return one.mirrored[count]; });
    average(i, tissue_.frequency.row(line), [](Stretch& one) -> float& { return one.frequency; });
    for (Index piece = 0; piece < pieces_; ++piece)
      stretches_[i * pieces_ + piece].gate = first_of(piece) + length_ / 2;
  }

  /// The line's part of the weighted covariance, times each component.
  void pull(Index i, float usual) {
    const FlushDenormals flush;
    float* weight = &rows_[2 * i * stride_];
    std::fill_n(weight, stride_, 0.0F);
    for (Index piece = 0; piece < pieces_; ++piece) {
      const float share = usual / (stretches_[i * pieces_ + piece].remainder + usual);
      std::fill_n(weight + first_of(piece), length_, share * share);
    }
    for (Index k = 0; k < shape_.count; ++k) {
      for (Index t = 0; t < gates_; t += kReals)
        amplitudes(i, t).set(k, conj(amplitudes(i, t)[k]) * load(weight + t));
      for (Index n = 0; n < shape_.pulses; ++n) {
        Waves sum{};
        for (Index t = 0; t < gates_; t += kReals)
          sum = add_product(sum, waves_at(samples_.waves, line_of(i), t)[n], amplitudes(i, t)[k]);
        pulls_[(i * shape_.count + k) * shape_.pulses + n] = sum_of_lanes(sum);
      }
    }
  }

  const CellSamples& samples_;
  Tissue& tissue_;
  TissueShape& shape_;
  Index gates_;
  Index stride_;
  Index lines_;   ///< That are sampled.
  Index length_;  ///< Of a stretch: a few independent samples.
  Index pieces_;  ///< Stretches on a line.
  Scratch<Stretch> stretches_;
  Scratch<float> amplitudes_;
  Scratch<float> rows_;                 ///< Two for each line.
  Scratch<std::complex<float>> pulls_;  ///< (lines, components, pulses)
};

}  // namespace

void survey_tissue(const CellSamples& samples, Tissue& tissue, Team& team) {
  Survey(samples, tissue).run(team);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
