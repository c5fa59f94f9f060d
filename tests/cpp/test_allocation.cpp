// Once made, a plan and a tracker allocate nothing. The library allocates through operator new
// alone on these paths: its only use of Eigen there is to map memory that it already has.
#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <new>
#include <random>

#include "freqtrack/field_plan.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"
#include "testing.hpp"

namespace {

std::atomic<long> allocations{0};

void* allocate(std::size_t bytes, std::size_t alignment) {
  ++allocations;
#ifdef _WIN32
  void* memory = _aligned_malloc(bytes + 1, alignment);
#else
  void* memory = std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment);
#endif
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void release(void* memory) {
#ifdef _WIN32
  _aligned_free(memory);
#else
  std::free(memory);
#endif
}

using namespace freqtrack;
using testing::Scene;

const Model kModels[] = {
    {Cisoid{6e5, 2e4}, Walk{2e-3}},
    {Spread{30, 0.01, 2e4}, Walk{2e-3, 0.2}},
    {Spread{30, 0.01, 2e4}, Smooth{1e-5}},
    {Spread{30, 0.01, 2e4, 1, 1, Background{0, -1, 10, 0, 0.03}, true}, Smooth{1e-5}},
    {Spread{30, 0.01, 2e4},
     Walk{},
     std::nullopt,
     {{Regime{30, 0.01, Smooth{1e-5}}, Regime{10, 0.05, Walk{}}}}}};

void a_plan_allocates_nothing() {
  for (const Scene& scene : {Scene(9, 70), Scene(1, 4500)}) {
    std::vector<double> frequency(scene.truth.size());
    std::vector<double> spare(3 * scene.truth.size());
    const TrackBuffers out{frequency.data(), spare.data(), &spare[frequency.size()],
                           &spare[2 * frequency.size()]};
    for (const Model& model : kModels) {
      for (const bool everything : {false, true}) {
        Options options;
        options.threads = everything ? 2 : 1;
        options.clutter = everything ? 0 : kNoClutter;
        options.uncertainty = everything;
        const long unplanned = allocations;
        Plan plan(model, SampleType::int16_pair, scene.gates, Scene::kPulses, options);
        const long planned = allocations;
        plan.track(scene.view(scene.pairs), out, {Anchor::Kind::previous, 0, scene.truth.data()});
        plan.track(scene.view(scene.pairs), out, {Anchor::Kind::edge});
        plan.track(scene.view(scene.pairs), out, {Anchor::Kind::reference, 0, scene.truth.data()});
        CHECK(planned > unplanned && allocations == planned);
        CHECK(testing::close(frequency, scene.truth, 0.2));
      }
    }
  }
}

/// Noise has the most regions and residues, and so takes the most scratch.
void a_field_plan_allocates_nothing() {
  const Scene scene(24, 70);
  std::vector<std::complex<float>> noise = scene.singles;
  std::shuffle(noise.begin(), noise.end(), std::minstd_rand(static_cast<unsigned>(noise.size())));
  const std::size_t size = scene.truth.size();
  std::vector<double> frequency(size);
  std::vector<double> spare(6 * size);
  TrackBuffers out{frequency.data(), spare.data(), &spare[size], &spare[2 * size]};
  out.power = &spare[3 * size];
  out.snr = &spare[4 * size];
  out.width = &spare[5 * size];
  for (Model model : kModels) {
    for (const int variant : {0, 1, 2}) {
      model.adaptive = variant > 0 && std::holds_alternative<Spread>(model.echo);
      Options options;
      options.threads = variant == 1 ? 2 : 1;
      options.uncertainty = options.moments = variant != 2;
      options.anchor.kind = variant == 2 ? Anchor::Kind::reference : Anchor::Kind::previous;
      options.anchor.reference = variant == 2 ? scene.truth.data() : nullptr;
      FieldPlan plan(model, SampleType::complex64, scene.lines, scene.gates, Scene::kPulses,
                     options);
      const long planned = allocations;
      plan.track(scene.view(noise), out, options.anchor.reference);
      plan.reset();
      plan.track(scene.view(scene.singles), out, options.anchor.reference);
      CHECK(allocations == planned);
      CHECK(variant != 2 || testing::close(frequency, scene.truth, 0.2));
    }
  }
}

void a_plan_among_tissue_allocates_nothing() {
  using testing::VesselScene;
  for (const Index pulses : {8, 40}) {
    const VesselScene scene(pulses);
    const std::size_t size = scene.truth.size();
    std::vector<double> frequency(size);
    std::vector<double> spare(3 * size);
    Options options;
    options.uncertainty = true;
    options.anchor.kind = Anchor::Kind::previous;
    FieldPlan plan(VesselScene::model(), SampleType::complex64, VesselScene::kLines,
                   VesselScene::kGates, pulses, options);
    const long planned = allocations;
    for (int frame = 0; frame < 2; ++frame)
      plan.track(scene.view(), {frequency.data(), spare.data(), &spare[size], &spare[2 * size]});
    CHECK(allocations == planned && testing::close(frequency, scene.truth, 0.2));
  }
}

void a_tracker_allocates_nothing() {
  const Scene scene(1, 2000);
  std::vector<double> frequency(2000);
  for (const Model& model : kModels) {
    Tracker tracker(model, SampleType::complex64, Scene::kPulses, 16);
    const long made = allocations;
    tracker.flush(&frequency[tracker.push(scene.view(scene.singles), frequency.data())]);
    tracker.reset();
    CHECK(allocations == made && testing::close(frequency, scene.truth, 0.1));
  }
}

}  // namespace

void* operator new(std::size_t bytes) { return allocate(bytes, alignof(std::max_align_t)); }
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  return allocate(bytes, static_cast<std::size_t>(alignment));
}
void operator delete(void* memory) noexcept { release(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { release(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { release(memory); }
void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  release(memory);
}

int main() {
  return testing::run({a_plan_allocates_nothing, a_field_plan_allocates_nothing,
                       a_plan_among_tissue_allocates_nothing, a_tracker_allocates_nothing});
}
