// A raw frame through a plan, beside a plain wall filter and Kasai, and each stage's share.
// bench/real_time.py gives it a phantom:  bench_frame <complex64 file> <lines> <gates> <pulses>
#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <string>

#include "flow/flow_field.hpp"
#include "freqtrack/field_plan.hpp"
#include "freqtrack/fit.hpp"
#include "support/cycles.hpp"

namespace {

using namespace freqtrack;
using Sample = std::complex<float>;

constexpr int kFrames = 300;

template <class Run>
double milliseconds(const Run& run) {
  const auto start = std::chrono::steady_clock::now();
  run();
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start)
      .count();
}

/// Takes a straight line off each gate, and gives the angle of lag one over five gates.
void filter_and_kasai(const IqView& iq, std::vector<Sample>& lags, double* frequency) {
  const auto* y = static_cast<const Sample*>(iq.data);
  const auto pulses = static_cast<float>(iq.pulses);
  const auto time = [&](Index n) { return static_cast<float>(n) - (pulses - 1) / 2; };
  for (Index line = 0; line < iq.lines; ++line) {
    for (Index gate = 0; gate < iq.gates; ++gate, y += iq.pulses) {
      Sample mean = 0;
      Sample slope = 0;
      for (Index n = 0; n < iq.pulses; ++n) {
        mean += y[n];
        slope += y[n] * time(n);
      }
      mean *= 1 / pulses;
      slope *= 12 / (pulses * (pulses * pulses - 1));
      Sample before = 0;
      Sample lag = 0;
      for (Index n = 0; n < iq.pulses; ++n) {
        const Sample own = y[n] - mean - slope * time(n);
        lag += Sample(own.real() * before.real() + own.imag() * before.imag(),
                      own.imag() * before.real() - own.real() * before.imag());
        before = own;
      }
      lags[gate + 2] = lag;
    }
    for (Index gate = 0; gate < iq.gates; ++gate)
      *frequency++ =
          std::arg(std::accumulate(&lags[gate], &lags[gate] + 5, Sample{})) / (2 * detail::kPi);
  }
}

void compare(const IqView& iq, const Model& model) {
  std::array<std::vector<double>, 4> arrays;
  arrays.fill(std::vector<double>(iq.lines * iq.gates));
  const TrackBuffers out{arrays[0].data(), arrays[1].data(), arrays[2].data(), arrays[3].data()};
  std::vector<FieldPlan> plans;
  for (int i = 0; i < 3; ++i) {
    Options options;
    options.outline = true;
    options.threads = i == 0 ? 1 : 2;
    options.uncertainty = i == 2;
    plans.emplace_back(model, iq.type, iq.lines, iq.gates, iq.pulses, options);
  }
  std::vector<Sample> lags(iq.gates + 4);
  std::array<std::vector<double>, 4> times;
  for (int frame = 0; frame < kFrames; ++frame) {
    times[0].push_back(milliseconds([&] { filter_and_kasai(iq, lags, out.frequency); }));
    for (std::size_t i = 0; i < plans.size(); ++i)
      times[i + 1].push_back(milliseconds([&] { plans[i].track(iq, out); }));
  }
  const std::array names{"a wall filter and Kasai, 1 thread", "a plan with the outline, 1 thread",
                         "the same, 2 threads", "with all the uncertainty, 2 threads"};
  std::puts(
      "| in C++ | median, ms | 99th percentile | median over Kasai's |\n| --- | --- | --- | --- |");
  for (std::size_t i = 0; i < times.size(); ++i) {
    std::sort(times[i].begin(), times[i].end());
    std::printf("| %s | %.1f | %.1f | %.1f |\n", names[i], times[i][kFrames / 2],
                times[i][kFrames * 99 / 100], times[i][kFrames / 2] / times[0][kFrames / 2]);
  }
}

void time_stages(const IqView& iq, const Model& model) {
  detail::Team team({}, 1);
  detail::Frame frame(iq, false);
  std::vector<double> frequency(frame.shape.size());
  frame.frequency = frequency.data();
  detail::FlowField field(frame, model.echo, {}, detail::FlowField::Task::smooth, team);
  const std::array names{"gates to cells", "tissue",    "states, chain and patches",
                         "smoothing",      "the check", "cells to gates"};
  std::array<double, names.size()> sums{};
  for (int i = 0; i < kFrames / 3; ++i) {
    sums[0] += milliseconds([&] { field.read(frame); });
    sums[1] += milliseconds([&] { field.suppress(); });
    sums[2] += milliseconds([&] { field.unfold(nullptr); });
    sums[3] += milliseconds([&] { field.smooth(); });
    sums[4] += milliseconds([&] { field.check(); });
    sums[5] += milliseconds([&] { field.write(frame, nullptr); });
  }
  std::puts("\n| stage | % of the time |\n| --- | --- |");
  const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
  for (std::size_t i = 0; i < sums.size(); ++i)
    std::printf("| %s | %.0f |\n", names[i], 100 * sums[i] / total);
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 5) throw std::invalid_argument("give a complex64 file, lines, gates and pulses");
  const auto size = [&](int i) { return std::stol(arguments[i]); };
  std::vector<Sample> samples(size(2) * size(3) * size(4));
  std::ifstream file(arguments[1], std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(samples.data()),
                 static_cast<std::streamsize>(samples.size() * sizeof(Sample))))
    throw std::invalid_argument("the file is missing, or shorter than that shape");
  const IqView iq = view(samples.data(), size(2), size(3), size(4));
  Options options;
  options.clutter = kTissueClutter;
  const Model model = fit_field(iq, {EchoKind::spread, PriorKind::automatic}, options).model;
  compare(iq, model);
  time_stages(iq, model);
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
