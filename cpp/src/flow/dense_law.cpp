#include "flow/dense_law.hpp"

#include <algorithm>

#include "support/flush_denormals.hpp"
#include "tissue/tissue_waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr Index kMost = TissueShape::kMostComponents;
constexpr float kStep = 0.015F;  // Of the differences that give the slope and the curvature.
// Over the noise. Stronger clutter hides no more, and single precision could not factor it.
constexpr float kMostClutter = 1e4F;

using Triangle = Waves[kMost][kMost];

class DenseLaw final : public SheetLaw<float> {
 public:
  DenseLaw(const FlowEvidence& evidence, int workers)
      : evidence_(evidence),
        echo_(evidence.tissue.layout.oversampling[0]),
        pulses_(evidence.tissue.layout.pulses),
        size_(std::min(pulses_, kMost)),
        parts_(ceil_divide(pulses_, size_)),
        rows_(workers) {}

  void measure(const Frame& frame, const SheetShape& sheet, Index /*line*/, int worker,
               bool /*again*/) override {
    rows_[worker] = {&frame, sheet};
  }

  void evaluate(Index line, int worker, const double* frequency, float* cost, float* slope,
                float* curvature) override {
    const FlushDenormals flush;
    const auto [frame, sheet] = rows_[worker];
    const Role* role = &frame->role[line * frame->shape.gates + sheet.begin];
    for (Index t = 0; t < sheet.gates; t += kReals) {
      const Role* end = role + std::min(t + kReals, sheet.gates);
      Reals costs[3] = {};
      if (*std::max_element(role + t, end) >= Role::echo)
        evaluate(line, sheet.begin + t, load_folded<float>(frequency + t), costs);
      store(cost + t, costs[1]);
      store(slope + t, (costs[2] - costs[0]) / (2 * kStep));
      store(curvature + t, (costs[0] + costs[2] - 2 * costs[1]) / (kStep * kStep));
    }
  }

 private:
  /// At the frequency, and a step to each side.
  void evaluate(Index line, Index t, Reals frequency, Reals (&costs)[3]) const {
    const FlowLevels& levels = evidence_.levels;
    const Reals power =
        max(load(levels.near.row(line, FlowLevels::power) + t), splat(DenseEcho::kLeastPower));
    const Reals coherence =
        min(max(norm(waves_at(levels.near, line, t)[1]), splat(1e-3F)), splat(1.0F));
    const Reals decay = min(echo_.least_decay - log(coherence) / 2,
                            splat(DenseEcho::decay_of(DenseEcho::kMostWidth)));
    const Reals noise =
        max(power / (echo_.snr_share * (DenseEcho::kBroadSnr + 1 / (2 * decay))), splat(1.0F));
    Reals envelope[kMost];
    for (Index l = 0; l < size_; ++l) envelope[l] = power * exp(decay * static_cast<float>(-l * l));
    Triangle background;
    Waves samples[kMost];
    describe(line, t, noise, background, samples);
    for (Index i = 0; i < 3; ++i) {
      Reals own = frequency + kStep * static_cast<float>(i - 1);
      own -= own > 0.5F ? splat(1.0F) : own < -0.5F ? splat(-1.0F) : Reals{};
      const auto [cosine, sine] = phasor(own);
      Waves echo[kMost];
      Waves turn{splat(1.0F), Reals{}};
      for (Index l = 0; l < size_; ++l, turn = turn * Waves{cosine, sine})
        echo[l] = turn * envelope[l];
      Triangle factor;
      const Reals log_determinant = factorize(background, echo, noise, factor);
      for (Index part = 0; part < parts_; ++part) {
        for (Index n = 0; n < size_ && parts_ > 1; ++n)
          samples[n] = waves_at(evidence_.residue.waves, line,
                                t)[part * (pulses_ - size_) / (parts_ - 1) + n];
        costs[i] +=
            static_cast<float>(size_) * log(whitened_energy(factor, samples)) + log_determinant;
      }
      costs[i] *= static_cast<float>(pulses_) / static_cast<float>(parts_ * size_);
    }
  }

  /// The lower triangle of B, and the samples, both with the strongest clutter turned down.
  FREQTRACK_INLINE void describe(Index line, Index t, Reals noise, Triangle& background,
                                 Waves* samples) const {
    const Tissue& tissue = evidence_.tissue;
    const Reals most = kMostClutter * noise;
    const auto path = waves_at(tissue.path, line, t);
    const Reals still = parts_ > 1 ? Reals{}
                                   : min(load(tissue.power.row(line, Tissue::still) + t), most) /
                                         static_cast<float>(size_);
    const auto y = waves_at(evidence_.samples.waves, line, t);
    for (Index m = 0; m < size_; ++m) {
      samples[m] = y[m];
      for (Index n = 0; n <= m; ++n) background[m][n] = conj(path[m]) * still * path[n];
      background[m][m].real += noise;
    }
    const TissueWaves own(tissue, line, t);
    for (Index k = 0; k < size_ && parts_ == 1; ++k) {
      const Reals clutter = own.clutter(k);
      const Reals kept = clutter > noise / 10 ? min(clutter, most) : Reals{};
      if (across_lanes<Max>(kept)[0] == 0) continue;
      const std::complex<float>* u = tissue.shape.component(k);
      const Waves change = Projections(u, y, size_).own() * (sqrt(most / max(clutter, most)) - 1);
      for (Index m = 0; m < size_; ++m) {
        samples[m] = add_product(samples[m], change, splat_wave(u[m]));
        const Waves scaled = splat_wave(u[m]) * kept;
        for (Index n = 0; n <= m; ++n)
          background[m][n] = add_product(background[m][n], scaled, conj(splat_wave(u[n])));
      }
    }
  }

  /// Cholesky's factor of R, with its diagonal inverted. Returns log det R.
  FREQTRACK_INLINE Reals factorize(const Triangle& background, const Waves* echo, Reals noise,
                                   Triangle& factor) const {
    Reals log_determinant{};
    for (Index n = 0; n < size_; ++n) {
      Reals pivot = background[n][n].real + echo[0].real;
      for (Index k = 0; k < n; ++k) pivot -= norm(factor[n][k]);
      pivot = max(pivot, noise / 2);
      log_determinant += log(pivot / noise);
      const Reals inverse = factor[n][n].real = 1 / sqrt(pivot);
      for (Index m = n + 1; m < size_; ++m) {
        Waves sum{};
        for (Index k = 0; k < n; ++k) sum = add_product(sum, factor[m][k], conj(factor[n][k]));
        factor[m][n] = (background[m][n] + echo[m - n] - sum) * inverse;
      }
    }
    return log_determinant;
  }

  FREQTRACK_INLINE Reals whitened_energy(const Triangle& factor, const Waves* samples) const {
    Waves white[kMost];
    Reals energy = splat(1e-20F);
    for (Index m = 0; m < size_; ++m) {
      Waves sum{};
      for (Index n = 0; n < m; ++n) sum = add_product(sum, factor[m][n], white[n]);
      white[m] = (samples[m] - sum) * factor[m][m].real;
      energy += norm(white[m]);
    }
    return energy;
  }

  FlowEvidence evidence_;
  DenseEcho echo_;
  Index pulses_;
  Index size_;  ///< Of a part.
  Index parts_;
  std::vector<std::pair<const Frame*, SheetShape>> rows_;  ///< By worker.
};

}  // namespace

std::unique_ptr<SheetLaw<float>> make_dense_law(const FlowEvidence& evidence, int workers) {
  return std::make_unique<DenseLaw>(evidence, workers);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
