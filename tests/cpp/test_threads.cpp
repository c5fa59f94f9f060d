// Every threaded path, for ThreadSanitizer above all.
#include <thread>

#include "freqtrack/fit.hpp"
#include "freqtrack/track.hpp"
#include "testing.hpp"

#ifdef __linux__
#include <sys/wait.h>
#include <unistd.h>
#endif

namespace {

using namespace freqtrack;
using testing::Scene;

Options with_threads(int threads) {
  Options options;
  options.threads = threads;
  options.uncertainty = true;
  return options;
}

void threads_change_no_bit() {
  for (const Scene& scene : {Scene(20, 110), Scene(1, 4500)}) {
    const IqView iq = scene.view(scene.singles);
    const Fit found = fit_field(iq, {}, with_threads(3));
    CHECK(found.neg_log_likelihood == fit_field(iq, {}, with_threads(1)).neg_log_likelihood);
    const Model& model = found.model;
    CHECK(track(iq, model, with_threads(3)).std == track(iq, model, with_threads(1)).std);
    CHECK(track_field(iq, model, with_threads(3)).frequency ==
          track_field(iq, model, with_threads(1)).frequency);
    CHECK(posterior(iq, model, with_threads(3)).probability ==
          posterior(iq, model, with_threads(1)).probability);
    CHECK(periodogram_peak(iq, with_threads(3)) == periodogram_peak(iq, with_threads(1)));
  }
}

void separate_plans_are_safe_in_separate_threads() {
  const Scene scene(8, 100);
  const Model model{Spread{30, 0.01, 2e4}, Smooth{1e-5}};
  std::vector<std::vector<double>> results(4, std::vector<double>(800));
  std::vector<std::thread> callers;
  callers.reserve(results.size());
  for (std::vector<double>& result : results) {
    callers.emplace_back([&] {
      Plan plan(model, SampleType::complex64, 100, Scene::kPulses);
      for (int i = 0; i < 3; ++i) plan.track(scene.view(scene.singles), {result.data()});
    });
  }
  for (std::thread& caller : callers) caller.join();
  for (const auto& result : results)
    CHECK(result == track(scene.view(scene.singles), model).frequency);
}

void an_interrupt_stops_every_thread() {
  const Scene scene(1, 100);
  IqView endless = scene.view(scene.singles);
  endless.lines = 20000;
  endless.line_stride = 0;
  Options options;
  options.threads = 3;
  options.grid.states = 2048;
  const std::thread::id caller = std::this_thread::get_id();
  options.interrupted = [caller] { return std::this_thread::get_id() == caller; };
  bool stopped = false;
  try {
    track(endless, {Spread{}, Walk{0.01, 0.5}}, options);
  } catch (const Interrupted&) {
    stopped = true;
  }
  CHECK(stopped);
}

// ThreadSanitizer does not follow a child of a threaded parent.
void a_plan_works_in_a_forked_child() {
#if defined(__linux__) && !defined(__SANITIZE_THREAD__)
  const Scene scene(40, 100);
  std::vector<double> frequency(scene.truth.size());
  Options options;
  options.threads = 2;
  auto plan = std::make_unique<Plan>(Model{Spread{30, 0.01, 2e4}, Walk{1e-3}},
                                     SampleType::complex64, 100, Scene::kPulses, options);
  plan->track(scene.view(scene.singles), {frequency.data()});
  if (fork() == 0) {
    alarm(60);
    const std::vector<double> before = frequency;
    plan->track(scene.view(scene.singles), {frequency.data()});
    plan.reset();
    _exit(before == frequency ? 0 : 1);
  }
  int status = -1;
  wait(&status);
  CHECK(status == 0);
#endif
}

}  // namespace

int main() {
  return testing::run({threads_change_no_bit, separate_plans_are_safe_in_separate_threads,
                       an_interrupt_stops_every_thread, a_plan_works_in_a_forked_child});
}
