// ns a gate for each stage, by instruction set and thread count, as a Markdown table. The last
// column is the stage's arithmetic over the core's measured multiply-add peak.
#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <functional>
#include <string>

#include "chain/marginals.hpp"
#include "refine/line_refiner.hpp"
#include "support/team.hpp"
#include "testing.hpp"

namespace {

using namespace freqtrack;
using namespace freqtrack::detail;

constexpr Index kGates = 512;
constexpr Index kPulses = 8;
constexpr Index kStates = 32;
constexpr Index kLines = 200;

template <class Run>
double least_nanoseconds(const Run& run) {
  double least = 1e300;
  for (int round = 0; round < 9; ++round) {
    const auto start = std::chrono::steady_clock::now();
    run();
    const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - start;
    least = std::min(least, taken.count());
  }
  return least;
}

using Floats4 = float __attribute__((vector_size(16)));
using Floats8 = float __attribute__((vector_size(32)));
using Floats16 = float __attribute__((vector_size(64)));

/// Twelve independent chains keep the multiply-add units full.
template <class V>
inline __attribute__((always_inline)) float multiply_adds(Index rounds) {
  V sums[12];
  for (int i = 0; i < 12; ++i) sums[i] = V{} + static_cast<float>(i);
  for (Index round = 0; round < rounds; ++round) {
    for (V& sum : sums) sum = sum * 0.999F + 0.5F;
  }
  float total = 0;
  for (const V& sum : sums) {
    for (std::size_t lane = 0; lane < sizeof(V) / sizeof(float); ++lane) total += sum[lane];
  }
  return total;
}

#ifdef __x86_64__
__attribute__((target("avx2,fma")))
#endif
float avx2_multiply_adds(Index rounds) {
  return multiply_adds<Floats8>(rounds);
}

#ifdef __x86_64__
__attribute__((target("avx512f")))
#endif
float avx512_multiply_adds(Index rounds) {
  return multiply_adds<Floats16>(rounds);
}

/// Multiply-adds a nanosecond, in single precision.
double peak(Index lanes) {
  volatile Index rounds = 2000000;
  volatile float sink = 0;
  const double time = least_nanoseconds([&] {
    if (lanes == 4) sink = sink + multiply_adds<Floats4>(rounds);
    if (lanes == 8) sink = sink + avx2_multiply_adds(rounds);
    if (lanes == 16) sink = sink + avx512_multiply_adds(rounds);
  });
  return static_cast<double>(rounds * 12 * lanes) / time;
}

/// One thread's line, taken once through every stage so that each can then be repeated alone.
struct Bench {
  Bench()
      : line(line_of(scene.view(scene.singles), 0)),
        law(make_echo_law<float>(Spread{100, 0.03, 2e4}, {kPulses, kNoClutter, grid})),
        statistics(law->make_statistics(kGates)) {
    law->measure(line, statistics);
    law->tabulate(statistics, table.data());
    marginals.compute(*law, statistics, *walk);
    marginals.summarize(*walk, kGates, start.data());
    viterbi->best_path(table.data(), kGates, start.data());
    law->tabulate(statistics, table.data());
  }

  void smooth(const Chain<float>& chain) {
    chain.find_cavities(marginals.weights.data(), kGates, marginals.cavity.data(),
                        marginals.scratch.data(), {});
  }

  void refine(const Prior& prior) {
    std::copy_n(start.data(), kGates, frequency.data());
    refiner.refine({*law, statistics, prior, kPulses}, Refine::newton, frequency.data());
  }

  testing::Scene scene{1, kGates, kPulses};
  StateGrid grid = circle_grid(kStates);
  GateRun line;
  std::unique_ptr<EchoLaw<float>> law;
  std::unique_ptr<Chain<float>> walk = make_chain<float>(Walk{1e-3, 0.2}, grid);
  std::unique_ptr<Chain<float>> lattice = make_chain<float>(Smooth{1e-5}, grid);
  std::unique_ptr<PathFinder<float>> viterbi = make_path_finder<float>(Walk{1e-3}, grid);
  GateStatistics<float> statistics;
  Marginals<float> marginals{grid, *lattice, kGates};
  LineRefiner<float> refiner{kGates};
  Buffer<float> table{kGates * kStates};
  Buffer<double> start{kGates};
  Buffer<double> frequency{kGates};
};

struct Stage {
  const char* name;
  Index multiply_adds;  ///< A gate, in the stage's main loop; 0 where the data decide the count.
  std::function<void(Bench&)> run;
};

std::vector<Stage> stages() {
  constexpr Index kPolynomial = kStates * (kPulses - 1);
  return {
      {"lag statistics", 3 * kPulses * (kPulses + 1),
       [](Bench& b) { b.law->measure(b.line, b.statistics); }},
      {"likelihood by state", kPolynomial,
       [](Bench& b) { b.marginals.weigh(*b.law, b.statistics); }},
      {"Viterbi", kStates * kStates,
       [](Bench& b) {
         std::copy_n(b.table.data(), kGates * kStates, b.marginals.cavity.data());
         b.viterbi->best_path(b.marginals.cavity.data(), kGates, b.frequency.data());
       }},
      {"forward-backward, walk", 2 * kStates * kStates, [](Bench& b) { b.smooth(*b.walk); }},
      {"forward-backward, smooth", 0, [](Bench& b) { b.smooth(*b.lattice); }},
      {"circular means", 3 * kStates,
       [](Bench& b) { b.marginals.summarize(*b.walk, kGates, b.frequency.data()); }},
      {"refinement, walk", 0, [](Bench& b) { b.refine(Walk{1e-3}); }},
      {"refinement, smooth", 0, [](Bench& b) { b.refine(Smooth{1e-5}); }},
  };
}

double time_a_gate(const Stage& stage, int threads) {
  Options options;
  options.threads = threads;
  Team team(options, threads);
  std::vector<Bench> benches(threads);
  const auto run = [&] {
    team.for_each(kLines, [&](Index /*line*/, int worker) { stage.run(benches[worker]); });
  };
  return least_nanoseconds(run) / (kLines * kGates);
}

}  // namespace

int main() {
  std::vector<std::string> sets{"baseline", "avx2", "avx512"};
  sets.erase(std::find(sets.begin(), sets.end(), instruction_set()) + 1, sets.end());
  std::string names;
  std::string rule;
  double best_peak = 0;
  for (std::size_t i = 0; i < sets.size(); ++i) {
    best_peak = peak(Index{4} << i);
    std::printf("Peak of %s: %.1f multiply-adds a nanosecond.\n", sets[i].c_str(), best_peak);
    names.append(" ").append(sets[i]).append(" |");
    rule += " --- |";
  }
  std::printf("\n| stage |%s that on 2 threads | share of peak |\n| --- |%s --- | --- |\n",
              names.c_str(), rule.c_str());
  for (const Stage& stage : stages()) {
    std::printf("| %s |", stage.name);
    double single = 0;
    for (const std::string& set : sets) {
      setenv("FREQTRACK_ISA", set.c_str(), 1);
      single = time_a_gate(stage, 1);
      std::printf(" %.0f |", single);
    }
    std::printf(" %.0f |", time_a_gate(stage, 2));
    if (stage.multiply_adds == 0) {
      std::puts(" |");
    } else {
      std::printf(" %.0f %% |\n",
                  100 * static_cast<double>(stage.multiply_adds) / single / best_peak);
    }
  }
}
