// The chains' fast kernels, against their general ones and plain recursions.
#include <Eigen/Core>

#include "chain/chain.hpp"
#include "chain/steps.hpp"
#include "echo/echo_law.hpp"
#include "echo/gate_snr.hpp"
#include "support/cycles.hpp"
#include "testing.hpp"

namespace {

using namespace freqtrack;
using namespace freqtrack::detail;

template <class T>
using Table = Eigen::Array<T, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
Table<T> rugged_log_weights(Index states, Index gates) {
  return Table<T>::NullaryExpr(states, gates, [](Index p, Index t) {
    return static_cast<T>(-8 * square(std::sin(static_cast<double>(p * p + 3 * t))));
  });
}

/// The general chain runs its passes in turn, and the Python tests hold it to dense recursions.
template <class T>
void paired_passes_equal_passes_in_turn(const Walk& walk, const StateGrid& grid, Index gates) {
  constexpr double kTolerance = 300 * std::numeric_limits<T>::epsilon();
  const Table<T> weights = rugged_log_weights<T>(grid.states, gates).exp();
  const auto plain = baseline::make_chain<T>(walk, grid);
  const auto paired = make_chain<T>(Prior{walk}, grid);
  Buffer<T> scratch(std::max(plain->scratch_size(gates), paired->scratch_size(gates)));
  Table<T> expected(grid.states, gates);
  Table<T> found(grid.states, gates);
  std::array<PriorGradient, 2> gradients{};
  const double evidence =
      plain->smooth(weights.data(), gates, expected.data(), scratch.data(), gradients.data())
          .log_evidence;
  const ChainPass pass =
      paired->smooth(weights.data(), gates, found.data(), scratch.data(), &gradients[1]);
  const double bound = kTolerance * static_cast<double>(gates);
  CHECK(std::abs(pass.log_evidence - evidence) < bound);
  CHECK(((found - expected) * weights).abs().maxCoeff() < kTolerance);
  for (int i = 0; i < 2; ++i) CHECK(std::abs(gradients[1][i] - gradients[0][i]) < bound);

  CHECK(std::abs(paired->filter(weights.data(), gates, found.data(), scratch.data()) - evidence) <
        bound);
  paired->find_cavities(weights.data(), gates, found.data(), scratch.data(), {});
  found *= weights;
  found.rowwise() /= found.colwise().sum().eval();
  CHECK((found - expected * weights).abs().maxCoeff() < kTolerance);
}

template <class T>
void paired_path_is_as_good(const Walk& walk, const StateGrid& grid, Index gates, T contrast) {
  // Every third gate may be far stronger than the rest, and must not round them away.
  Table<T> log_weights = rugged_log_weights<T>(grid.states, gates);
  for (Index t = 1; t < gates; t += 3)
    log_weights.col(t) = contrast * (log_weights.col(t) - log_weights.col(t).maxCoeff());
  const auto score_of = [&](const PathFinder<T>& finder) {
    Table<T> table = log_weights;
    std::vector<double> path(gates);
    finder.best_path(table.data(), gates, path.data());
    CHECK(path[0] > -0.5 && path[0] < 0.5 + 1e-12);
    double score = 0;
    for (Index t = 0; t < gates; ++t) {
      const Index state = std::lround((path[t] - grid.origin) / grid.spacing) % grid.states;
      score += log_weights((state + grid.states) % grid.states, t);
      if (t > 0) score -= step_cost(walk, path[t] - path[t - 1]);
    }
    return score;
  };
  CHECK(std::abs(score_of(*make_path_finder<T>(walk, grid)) -
                 score_of(*baseline::make_path_finder<T>(walk, grid))) <
        1e4 * std::numeric_limits<T>::epsilon());
}

template <class T>
void usual_circles_equal_the_general_kernels() {
  paired_passes_equal_passes_in_turn<T>(Walk{3e-3, 0.2}, circle_grid(24), 2101);
  for (const Index states : {24, 32, 40, 48, 64}) {
    for (const Index gates : {1, 2, 3, 4, 9, 40}) {
      for (const Walk walk : {Walk{3e-3, 0.2}, Walk{1e-3}, Walk{10}}) {
        paired_passes_equal_passes_in_turn<T>(walk, circle_grid(states), gates);
        for (const T contrast : {T(1), T(1e6)})
          paired_path_is_as_good<T>(walk, circle_grid(states), gates, contrast);
      }
    }
  }
}

/// Messages are (states, slopes). Backward, a step is the transpose.
Table<double> lattice_step(const LatticeSteps& steps, const Table<double>& in, bool forward) {
  constexpr double kRestart = 1e-14;
  const Index states = in.rows();
  const Index middle = steps.slopes / 2;
  const auto turned = [&](const Table<double>& message) {
    Table<double> out = Table<double>::Zero(states, steps.slopes);
    for (Index r = 0; r < steps.slopes; ++r) {
      for (Index s = 0; s < steps.slopes; ++s) {
        if (std::abs(r - s) < static_cast<Index>(steps.turn.size()))
          out.col(r) += steps.turn[std::abs(r - s)] * message.col(s);
      }
    }
    return out;
  };
  const auto advanced = [&](const Table<double>& message) {
    Table<double> out(states, steps.slopes);
    const auto reach = static_cast<Index>(steps.jitter.size()) - 1;
    for (Index r = 0; r < steps.slopes; ++r) {
      const Index shift = (forward ? r - middle : middle - r) * steps.slope_states;
      out.col(r) = steps.jump * message.col(r).mean();
      for (Index p = 0; p < states; ++p) {
        for (Index d = -reach; d <= reach; ++d)
          out(p, r) += steps.jitter[std::abs(d)] * message((p - shift + d + states) % states, r);
      }
    }
    return out;
  };
  if (!forward) return turned(advanced(in)) + kRestart * in.col(middle).mean();
  Table<double> out = advanced(turned(in));
  out.col(middle) += kRestart * in.sum() / static_cast<double>(states);
  return out;
}

/// The track swings through steep slopes and a stretch of noise, so the live rows come and go.
template <class T>
void lattice_equals_all_its_rows(const Smooth& smooth, Index states, Index gates) {
  const double tolerance = std::is_same_v<T, float> ? 3e-3 : 1e-8;
  const StateGrid grid = circle_grid(states);
  const LatticeSteps steps(smooth, grid);
  const Table<T> weights = Table<T>::NullaryExpr(states, gates, [&](Index p, Index t) {
    const double miss = short_step(grid.frequency(p) - 3 * std::cos(static_cast<double>(t) / 25));
    return static_cast<T>(t / 10 == 3 ? 1 : 1e-3 + std::exp(-200 * miss * miss));
  });
  std::vector<Table<double>> filtered(gates);
  Table<double> message = Table<double>::NullaryExpr(states, steps.slopes, [&](Index, Index r) {
    return steps.start[r] / static_cast<double>(states);
  });
  double evidence = 0;
  for (Index t = 0; t < gates; ++t) {
    message.colwise() *= weights.col(t).template cast<double>();
    evidence += std::log(message.sum());
    filtered[t] = message / message.sum();
    message = lattice_step(steps, filtered[t], true);
  }
  const auto chain = make_chain<T>(Prior{smooth}, grid);
  Buffer<T> scratch(chain->scratch_size(gates));
  Table<T> cavity(states, gates);
  const ChainPass pass =
      chain->smooth(weights.data(), gates, cavity.data(), scratch.data(), nullptr);
  CHECK(std::abs(pass.log_evidence - evidence) < tolerance);
  message.setOnes();
  for (Index t = gates - 1; t >= 0; --t) {
    const Eigen::ArrayXd marginal = (filtered[t] * message).rowwise().sum();
    const Eigen::ArrayXd found = (cavity.col(t) * weights.col(t)).template cast<double>();
    CHECK((found - marginal / marginal.sum()).abs().maxCoeff() < tolerance);
    message.colwise() *= weights.col(t).template cast<double>();
    message = lattice_step(steps, message / message.sum(), false);
  }
}

template <class T>
void lattices_equal_plain_recursions() {
  for (const Index states : {24, 32, 64}) {
    for (const Smooth smooth : {Smooth{2e-5}, Smooth{2e-3}, Smooth{2e-5, 2e-3}}) {
      for (const Index gates : {1, 2, 60}) lattice_equals_all_its_rows<T>(smooth, states, gates);
    }
  }
}

void predictions_are_means_under_the_cavity() {
  constexpr Index kGates = 21;
  for (const Index states : {13, 24, 40}) {
    const StateGrid grid = circle_grid(states);
    const Table<double> tables = rugged_log_weights<double>(grid.stride(), 3 * kGates).exp();
    Table<double> weights = tables.leftCols(kGates);
    weights.bottomRows(grid.stride() - states) = 0;
    const double* cavity = &tables(0, kGates);
    const auto mean_under = [&](const Table<double>& shares, Index t) {
      return (weights * shares).col(t).sum() / shares.col(t).head(states).sum();
    };
    const Eigen::ArrayXd log_scale = Eigen::ArrayXd::LinSpaced(padded(kGates), -3, 9);
    Table<double> summary(padded(kGates), 2);
    Table<float> found(padded(kGates), 3);
    const auto chain = make_chain<double>(Prior{Walk{}}, grid);
    chain->summarize(weights.data(), cavity, kGates, &summary(0, 0), &summary(0, 1),
                     {log_scale.data(), &found(0, 0)});
    chain->predict(weights.data(), cavity, nullptr, kGates, {log_scale.data(), &found(0, 1)});
    chain->predict(weights.data(), cavity, &tables(0, 2 * kGates), kGates,
                   {log_scale.data(), &found(0, 2)});
    const Table<double> one = tables.middleCols(kGates, kGates);
    const Table<double> both = one * tables.rightCols(kGates);
    for (Index t = 0; t < kGates; ++t) {
      for (Index i = 0; i < 3; ++i)
        CHECK(std::abs(found(t, i) - log_scale[t] - std::log(mean_under(i < 2 ? one : both, t))) <
              1e-5);
    }
  }
}

/// A field probes only the gates below this power.
void a_least_snr_changes_only_weak_gates() {
  constexpr Index kGates = 96;
  const StateGrid grid = circle_grid(24);
  for (const Index pulses : {3, 8, 20}) {
    std::vector<std::complex<double>> iq(kGates * pulses);
    for (Index i = 0; i < kGates * pulses; ++i) {
      const auto place = static_cast<double>(i) / static_cast<double>(pulses);
      iq[i] = std::polar(std::exp(place / 50 - 0.5), std::sin(place * place));
    }
    const IqView input = view(iq.data(), 1, kGates, pulses);
    const double least = 1.5 / static_cast<double>(pulses);
    for (const double snr : {0.7, 30.0}) {
      std::array<Table<double>, 2> tables;
      GateStatistics<double> statistics;
      for (int i = 0; i < 2; ++i) {
        const auto law =
            make_echo_law<double>(Spread{snr, 0.05, 1}, {pulses, kNoClutter, grid, 1, i * least});
        statistics = law->make_statistics(kGates);
        law->measure(line_of(input, 0), statistics);
        tables[i].resize(grid.states, kGates);
        law->tabulate(statistics, tables[i].data());
      }
      const Table<double> change = (tables[1] - tables[0]).abs().colwise().maxCoeff();
      CHECK(change(0) > 0 && statistics.relative_power[kGates - 1] > power_for_snr(snr, least));
      for (Index t = 0; t < kGates; ++t)
        CHECK(change(t) == 0 || statistics.relative_power[t] < power_for_snr(snr, least));
    }
  }
}

}  // namespace

int main() {
  return testing::run(
      {usual_circles_equal_the_general_kernels<float>,
       usual_circles_equal_the_general_kernels<double>, lattices_equal_plain_recursions<float>,
       lattices_equal_plain_recursions<double>, predictions_are_means_under_the_cavity,
       a_least_snr_changes_only_weak_gates});
}
