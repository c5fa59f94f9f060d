// The time for one line through a plan, and for one gate through a stream, as Markdown tables.
#include <algorithm>
#include <chrono>
#include <numeric>

#include "freqtrack/fit.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"
#include "testing.hpp"

namespace {

using namespace freqtrack;

template <class Run>
double microseconds(const Run& run) {
  const auto start = std::chrono::steady_clock::now();
  run();
  return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
      .count();
}

void measure_stream(Index lag) {
  constexpr Index kGates = 100000;
  const testing::Scene scene(1, kGates, 8);
  Tracker tracker({Spread{30, 0.05, 2e4}, Walk{2e-3, 0.2}}, SampleType::int16_pair, 8, lag);
  std::vector<double> times;
  times.reserve(kGates);
  double frequency = 0;
  for (Index t = 0; t < kGates; ++t) {
    times.push_back(
        microseconds([&] { tracker.push(view(&scene.pairs[t * 8 * 2], 1, 1, 8), &frequency); }));
  }
  std::sort(times.begin(), times.end());
  std::printf("| %td | %.1f | %.0f |\n", lag,
              std::accumulate(times.begin(), times.end(), 0.0) / kGates,
              times[kGates - kGates / 1000]);
}

void measure(const char* name, const FitRequest& request) {
  const testing::Scene scene(200, 512, 8);
  Options options;
  options.threads = 1;
  Plan plan(fit(scene.view(scene.pairs), request).model, SampleType::int16_pair, 512, 8, options);
  std::vector<double> frequency(512);
  std::vector<double> times;
  for (Index i = 0; i < 10000; ++i) {
    const IqView line = view(&scene.pairs[i % 200 * 512 * 8 * 2], 1, 512, 8);
    times.push_back(microseconds([&] { plan.track(line, {frequency.data()}); }));
  }
  std::sort(times.begin(), times.end());
  std::printf("| %s | %.0f | %.0f |\n", name, times[5000], times[9900]);
}

}  // namespace

int main() {
  std::puts("| model | median (us) | 99th percentile (us) |\n| --- | --- | --- |");
  measure("cisoid, walk", {EchoKind::cisoid, PriorKind::walk});
  measure("spread, walk", {EchoKind::spread, PriorKind::walk});
  measure("spread, smooth", {EchoKind::spread, PriorKind::smooth});
  std::puts("\n| lag | mean push (us) | 99.9th percentile (us) |\n| --- | --- | --- |");
  for (const Index lag : {16, 128, 4096}) measure_stream(lag);
}
