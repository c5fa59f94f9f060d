// A component with clutter c over the noise is whitened, and then weighed by how much of an echo
// would show in it:
//   gain^2 = visibility / (1 + c),   visibility = 1 / (1 + c / kEcho)
// So the background alone leaves each component a power of its visibility, whatever c is.
#include "support/flush_denormals.hpp"
#include "tissue/pooling.hpp"
#include "tissue/tissue_waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr Index kMost = TissueShape::kMostComponents;

using ComponentLags = std::array<std::array<std::complex<float>, Residue::kMostLags>, kMost>;

struct Suppression {
  FREQTRACK_INLINE explicit Suppression(Reals clutter)
      : visibility(Residue::kEcho / (Residue::kEcho + clutter)),
        gain(sqrt(visibility / (1 + clutter))) {}

  Reals visibility;
  Reals gain;
};

/// Each cell's own power in the first component, and in a constant. A filter's residue is real, so
/// there the second is the power in the first's mirror image.
void measure_powers(CellSamples& samples, Index line, Tissue& tissue) {
  const Index pulses = tissue.layout.pulses;
  for (Index t = 0; t < tissue.layout.cells.gates; t += kReals) {
    const auto y = waves_at(samples.waves, line, t);
    const auto path = waves_at(tissue.path, line, t);
    const Reals scale = 1 / sqrt(load(tissue.shape.noise.row(0) + t));
    Waves constant{};
    for (Index n = 0; n < pulses; ++n) {
      y.set(n, y[n] * scale);
      constant = add_product(constant, y[n], path[n]);
    }
    const Projections first(tissue.shape.component(0), y, pulses);
    store(tissue.power.row(line, Tissue::moving) + t, norm(first.own()));
    store(tissue.power.row(line, Tissue::still) + t,
          tissue.filtered ? norm(first.mirrored()) : norm(constant) / static_cast<float>(pulses));
    store(tissue.power.row(line, Tissue::coverage) + t, load(samples.present.row(line) + t));
  }
}

void finish_powers(Tissue& tissue, Index line, Index t) {
  const Reals inverse = 1 / (load(tissue.power.row(line, Tissue::coverage) + t) + 1e-9F);
  const Reals moving = load(tissue.power.row(line, Tissue::moving) + t) * inverse;
  const Reals still = load(tissue.power.row(line, Tissue::still) + t) * inverse;
  store(tissue.power.row(line, Tissue::moving) + t, tissue.filtered ? min(moving, still) : moving);
  store(tissue.power.row(line, Tissue::still) + t, tissue.filtered ? Reals{} : still);
}

/// out = sum of gain_i u_i u_i^H in. The last gain is for what the components leave.
template <class In>
FREQTRACK_INLINE void apply_gains(const TissueShape& shape, const Reals* gains, const In& in,
                                  WaveRows<float> out) {
  const Reals rest = gains[shape.count];
  Waves changes[kMost];
  for (Index k = 0; k < shape.count; ++k)
    changes[k] = Projections(shape.component(k), in, shape.pulses).own() * (gains[k] - rest);
  for (Index n = 0; n < shape.pulses; ++n) {
    Waves sum = in[n] * rest;
    for (Index k = 0; k < shape.count; ++k)
      sum = add_product(sum, changes[k], splat_wave(shape.component(k)[n]));
    out.set(n, sum);
  }
}

void suppress(const CellSamples& samples, const Tissue& tissue, const ComponentLags& lags,
              Index line, Index t, int worker, Residue& residue) {
  const TissueShape& shape = tissue.shape;
  const Index pulses = shape.pulses;
  const TissueWaves background(tissue, line, t);
  const Suppression rest(pulses > shape.count ? background.clutter(shape.count) : splat(1e12F));
  Reals gains[kMost + 1];
  Waves visible[Residue::kMostLags] = {};
  Reals dimensions = rest.visibility * static_cast<float>(pulses - shape.count);
  gains[shape.count] = rest.gain;
  for (Index k = 0; k < shape.count; ++k) {
    const Suppression own(background.clutter(k));
    gains[k] = own.gain;
    dimensions += own.visibility;
    for (Index l = 0; l < residue.lags; ++l)
      visible[l] = visible[l] + splat_wave(lags[k][l]) * (own.visibility - rest.visibility);
  }
  const auto out = waves_at(residue.waves, line, t);
  apply_gains(shape, gains, waves_at(samples.waves, line, t), out);

  // What is left of the still reverberation is one more component.
  const auto still = waves_at(residue.scratch, worker, 0);
  for (Index n = 0; n < pulses; ++n) still.set(n, conj(waves_at(tissue.path, line, t)[n]));
  apply_gains(shape, gains, still, still);
  const Reals size = lag_product(still, still, pulses, 0).real + 1e-20F;
  const Suppression own(load(tissue.power.row(line, Tissue::still) + t) * size /
                        static_cast<float>(pulses));
  const Waves change = lag_product(out, still, pulses, 0) * ((own.gain - 1) / size);
  for (Index n = 0; n < pulses; ++n) out.set(n, add_product(out[n], change, still[n]));
  for (Index l = 0; l < residue.lags; ++l) {
    const Waves hidden = lag_product(still, still, pulses, l + 1) * ((1 - own.visibility) / size);
    waves_at(residue.visible, line, t).set(l, visible[l] - hidden);
  }
  store(residue.level.row(line, Residue::energy) + t, lag_product(out, out, pulses, 0).real);
  store(residue.level.row(line, Residue::dimensions) + t,
        max(dimensions - (1 - own.visibility), splat(0.05F)) * load(samples.present.row(line) + t));
}

}  // namespace

void suppress_tissue(CellSamples& samples, Tissue& tissue, Residue& residue, Team& team) {
  const CellLayout& layout = tissue.layout;
  team.for_each(layout.cells.lines,
                [&](Index line, int /*worker*/) { measure_powers(samples, line, tissue); });
  pool_near(layout, tissue.power, tissue.scratch, team);
  ComponentLags lags{};
  for (Index k = 0; k < tissue.shape.count; ++k) {
    const std::complex<float>* u = tissue.shape.component(k);
    for (Index l = 0; l < residue.lags; ++l) {
      for (Index n = 0; n + l + 1 < layout.pulses; ++n)
        lags[k][l] += u[n + l + 1] * std::conj(u[n]);
    }
  }
  team.for_each(layout.cells.lines, [&](Index line, int worker) {
    const FlushDenormals flush;
    for (Index t = 0; t < layout.cells.gates; t += kReals) {
      finish_powers(tissue, line, t);
      suppress(samples, tissue, lags, line, t, worker, residue);
    }
  });
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
