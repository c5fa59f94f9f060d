#include "tissue/cell_samples.hpp"

#include <algorithm>
#include <cmath>

#include "background/receiver.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kSurveyedGates = 512;
constexpr double kMostPower = 1e7;  // A spike is cut to this, so that squared powers fit a float.

GateRun unmasked_line(const Frame& frame, Index line) {
  GateRun run = frame.line(line);
  run.mask = nullptr;
  return run;
}

}  // namespace

CellSamples::CellSamples(const CellLayout& layout, const Echo& echo, int workers)
    : waves(layout, 2 * layout.pulses),
      present(layout, 1),
      wanted(layout, 1),
      layout_(layout),
      offset_(Receiver(echo).offset()) {
  for (int i = 0; i < workers; ++i) scratch_.emplace_back(2 * layout.pulses);
}

void CellSamples::read(Frame& frame, Team& team) {
  const Carriers carriers = survey(frame);
  team.for_each(layout_.cells.lines,
                [&](Index line, int worker) { read_line(frame, line, carriers, worker); });
}

CellSamples::Carriers CellSamples::survey(const Frame& frame) {
  const FrameShape& shape = frame.shape;
  const Index pulses = layout_.pulses;
  Complex* own = scratch_[0].data();
  Complex* next = own + pulses;
  const Index stride = golden_stride(shape.size());
  Scratch<double> energies;
  Carriers sums{};
  for (Index i = 0; i < shape.size() && static_cast<Index>(energies.size()) < kSurveyedGates; ++i) {
    const Index gate = i * stride % shape.size();
    const double energy =
        read_gate(unmasked_line(frame, gate / shape.gates), gate % shape.gates, own).energy;
    if (energy == 0) continue;
    energies.push_back(energy);
    for (std::size_t d = 0; d < 2; ++d) {
      const Index line = gate / shape.gates + static_cast<Index>(d);
      const Index range = gate % shape.gates + 1 - static_cast<Index>(d);
      if (layout_.step[d] == 1 || line == shape.lines || range == shape.gates) continue;
      const double other = read_gate(unmasked_line(frame, line), range, next).energy;
      sums[d] += inner_product(own, next, pulses) / (energy + other);
    }
  }
  unit = energies.empty() ? 1
                          : std::sqrt(select_quantile(energies, 0.9) / static_cast<double>(pulses));
  return {std::polar(1.0, -std::arg(sums[0])), std::polar(1.0, -std::arg(sums[1]))};
}

void CellSamples::read_line(Frame& frame, Index line, const Carriers& carriers, int worker) {
  const FrameShape& shape = frame.shape;
  const Index pulses = layout_.pulses;
  const auto [width, height] = layout_.step;
  const double most_energy = kMostPower * square(unit) * static_cast<double>(pulses);
  const Index stride = waves.stride();
  Complex* own = scratch_[worker].data();
  float* out = waves.row(line);
  float* all = present.row(line);
  float* valid = wanted.row(line);
  std::fill_n(out, 2 * pulses * stride, 0.0F);
  std::fill_n(all, stride, 0.0F);
  std::fill_n(valid, stride, 0.0F);
  Complex line_turn = 1 / unit;
  for (Index source = line * height; source < std::min((line + 1) * height, shape.lines);
       ++source) {
    const GateRun masked = frame.line(source);
    const GateRun run = unmasked_line(frame, source);
    for (Index cell = 0, t = 0; t < shape.gates; ++cell) {
      Complex turn = line_turn;
      for (const Index end = std::min(t + width, shape.gates); t < end; ++t) {
        const double energy = read_gate(run, t, own).energy;
        const bool is_valid = energy > 0 && masked.wanted(t);
        frame.role[source * shape.gates + t] = is_valid ? Role::valid : Role::invalid;
        const Complex factor = energy > most_energy ? turn * std::sqrt(most_energy / energy) : turn;
        turn = times(turn, carriers[0]);
        // Valid gates replace what the masked ones have given to their cell.
        if (is_valid && valid[cell] == 0 && all[cell] > 0) {
          for (Index i = 0; i < 2 * pulses; ++i) out[i * stride + cell] = 0;
          all[cell] = 0;
        }
        if (energy == 0 || (!is_valid && valid[cell] > 0)) continue;
        for (Index n = 0; n < pulses; ++n) {
          const Complex sample = times(own[n] - offset_, factor);
          out[2 * n * stride + cell] += static_cast<float>(sample.real());
          out[(2 * n + 1) * stride + cell] += static_cast<float>(sample.imag());
        }
        ++all[cell];
        valid[cell] = is_valid ? 1 : 0;
      }
    }
    line_turn = times(line_turn, carriers[1]);
  }
  // A cell of fewer gates is scaled as if it had them all. Its noise is then no stronger.
  const auto share = 1 / static_cast<float>(width * height);
  for (Index i = 0; i < 2 * pulses * stride; ++i) out[i] *= share;
  for (Index cell = 0; cell < stride; ++cell) all[cell] = std::min(all[cell], 1.0F);
}

}  // namespace freqtrack::detail
