#include "tissue/cell_samples.hpp"

#include <algorithm>
#include <cmath>

#include "background/receiver.hpp"
#include "simd/lanes.hpp"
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
      offset_(Receiver(echo).offset()),
      factors_(layout.step[0] * layout.step[1], layout.step[0] * layout.step[1]) {
  for (int i = 0; i < workers; ++i) scratch_.emplace_back(2 * layout.pulses);
}

void CellSamples::read(Frame& frame, Team& team) {
  const Carriers carriers = survey(frame);
  // A cell of fewer gates is scaled as if it had them all. Its noise is then no stronger.
  const auto [width, height] = layout_.step;
  auto& [singles, factors] = factors_;
  factors[0] = 1 / (unit * static_cast<double>(width * height));
  for (Index i = 1; i < width * height; ++i)
    factors[i] = i < width ? factors[i - 1] * carriers[0] : factors[i - width] * carriers[1];
  std::copy(factors.begin(), factors.end(), singles.begin());
  team.for_each(layout_.cells.lines,
                [&](Index line, int worker) { read_line(frame, line, worker); });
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

void CellSamples::read_line(Frame& frame, Index line, int worker) {
  with_component_type(frame.iq.type, [&](auto zero) {
    for (Index cell = 0; cell < layout_.cells.gates; ++cell) {
      if (!sum_plain_cell<decltype(zero)>(frame, line, cell))
        sum_any_cell(frame, line, cell, scratch_[worker].data());
    }
  });
}

/// The same sum, faster, for a cell whose pulses lie side by side and whose gates are
/// all ordinary. It returns false for any other.
template <class Component>
bool CellSamples::sum_plain_cell(Frame& frame, Index line, Index cell) {
  using T = std::conditional_t<std::is_same_v<Component, double>, double, float>;
  using V = baseline::Vec<T>;
  constexpr Index kAtOnce = baseline::kLanes<T> / 2;  // Pulses.
  constexpr Index kBytes = 2 * sizeof(Component);
  const IqView& iq = frame.iq;
  const Index width = layout_.step[0];
  const Index height = layout_.step[1];
  const Index near = cell * width;
  const Index gates = std::min(width, iq.gates - near);
  const Index lines = std::min(height, iq.lines - line * height);
  const GateRun run = frame.line(line * height).slice(near, gates);
  if (iq.pulse_stride != kBytes) return false;
  const Index pulses = iq.pulses;
  const Index last = pulses - kAtOnce;  // With an odd number, the last two overlap the two before.
  const auto pulses_at = [](const std::byte* gate, Index n) {
    return baseline::load_converted<V, Component>(gate + n * kBytes);
  };
  const auto most =
      static_cast<T>(std::min(kMostPower * square(unit) * static_cast<double>(iq.pulses), 1e37));
  for (Index l = 0; l < lines; ++l) {
    const std::byte* gate = run.first + l * iq.line_stride;
    for (Index t = 0; t < gates; ++t, gate += run.gate_stride) {
      V squares = pulses_at(gate, last) * pulses_at(gate, last);
      for (Index n = 0; n < last; n += kAtOnce) squares += pulses_at(gate, n) * pulses_at(gate, n);
      const T energy = baseline::across_lanes<baseline::Add>(squares)[0];
      const bool may_be_fill = std::memcmp(gate, gate + kBytes, kBytes) == 0;
      if (!(energy > T(1e-30) && energy <= most) || may_be_fill || !run.wanted(l * iq.gates + t))
        return false;
    }
    std::fill_n(&frame.role[(line * height + l) * iq.gates + near], gates, Role::valid);
  }
  const std::complex<T>* factors = std::get<Factors<T>>(factors_).data();
  V offset;
  for (Index i = 0; i < 2 * kAtOnce; ++i)
    offset[i] = static_cast<T>(i % 2 == 0 ? offset_.real() : offset_.imag());
  for (Index n = 0; n < pulses; n += kAtOnce) {
    const Index row = 2 * std::min(n, last);
    V by_real{};
    V by_imaginary{};
    for (Index l = 0; l < lines; ++l) {
      const std::byte* gate = run.first + l * iq.line_stride;
      const std::complex<T>* factor = factors + l * width;
      for (Index t = 0; t < gates; ++t, gate += run.gate_stride) {
        const V samples = pulses_at(gate, row / 2) - offset;
        by_real += samples * factor[t].real();
        by_imaginary += samples * factor[t].imag();
      }
    }
    for (Index i = 0; i < 2 * kAtOnce; i += 2) {
      waves.row(line, row + i)[cell] = static_cast<float>(by_real[i] - by_imaginary[i + 1]);
      waves.row(line, row + i + 1)[cell] = static_cast<float>(by_real[i + 1] + by_imaginary[i]);
    }
  }
  present.row(line)[cell] = wanted.row(line)[cell] = 1;
  return true;
}

void CellSamples::sum_any_cell(Frame& frame, Index line, Index cell, Complex* scratch) {
  const FrameShape& shape = frame.shape;
  const Index pulses = layout_.pulses;
  const auto [width, height] = layout_.step;
  const double most_energy = kMostPower * square(unit) * static_cast<double>(pulses);
  Complex* sum = scratch + pulses;
  std::fill_n(sum, pulses, 0.0);
  bool any = false;
  bool any_valid = false;
  for (Index l = 0, source = line * height; l < height && source < shape.lines; ++l, ++source) {
    const GateRun masked = frame.line(source);
    const GateRun run = unmasked_line(frame, source);
    for (Index i = 0, t = cell * width; i < width && t < shape.gates; ++i, ++t) {
      const double energy = read_gate(run, t, scratch).energy;
      const bool is_valid = energy > 0 && masked.wanted(t);
      frame.role[source * shape.gates + t] = is_valid ? Role::valid : Role::invalid;
      if (energy == 0 || (any_valid && !is_valid)) continue;
      // Valid gates replace what the masked ones have given to their cell.
      if (is_valid && !any_valid) std::fill_n(sum, pulses, 0.0);
      const Complex factor = factors_.second[l * width + i] *
                             (energy > most_energy ? std::sqrt(most_energy / energy) : 1);
      for (Index n = 0; n < pulses; ++n) sum[n] += times(scratch[n] - offset_, factor);
      any = true;
      any_valid = is_valid;
    }
  }
  for (Index n = 0; n < pulses; ++n) {
    waves.row(line, 2 * n)[cell] = static_cast<float>(sum[n].real());
    waves.row(line, 2 * n + 1)[cell] = static_cast<float>(sum[n].imag());
  }
  present.row(line)[cell] = any ? 1 : 0;
  wanted.row(line)[cell] = any_valid ? 1 : 0;
}

}  // namespace freqtrack::detail
