// The time for one line through a plan, on one thread, as a Markdown table.
#include <algorithm>
#include <chrono>

#include "freqtrack/fit.hpp"
#include "freqtrack/track.hpp"
#include "testing.hpp"

namespace {

using namespace freqtrack;

void measure(const char* name, const FitRequest& request) {
  const testing::Scene scene(200, 512, 8);
  Options options;
  options.threads = 1;
  Plan plan(fit(scene.view(scene.pairs), request).model, SampleType::int16_pair, 512, 8, options);
  std::vector<double> frequency(512);
  std::vector<double> times;
  for (Index i = 0; i < 10000; ++i) {
    const IqView line = view(&scene.pairs[i % 200 * 512 * 8 * 2], 1, 512, 8);
    const auto start = std::chrono::steady_clock::now();
    plan.track(line, {frequency.data()});
    const std::chrono::duration<double, std::micro> taken =
        std::chrono::steady_clock::now() - start;
    times.push_back(taken.count());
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
}
