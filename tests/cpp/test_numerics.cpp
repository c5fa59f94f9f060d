// Parts that no public call shows directly, against dense algebra and the standard library.
#include <Eigen/Cholesky>

#include "chain/echo_odds.hpp"
#include "components/mixture.hpp"
#include "dealias/integer_search.hpp"
#include "detect/outline.hpp"
#include "detect/stretches.hpp"
#include "refine/banded.hpp"
#include "refine/field_system.hpp"
#include "samples/borders.hpp"
#include "simd/elementary.hpp"
#include "smooth/spline.hpp"
#include "testing.hpp"
#include "unwrap/line_unwrap.hpp"

namespace {

using namespace freqtrack;
using namespace freqtrack::detail;
using Eigen::MatrixXd;
using Eigen::VectorXd;

template <class T>
void elementary_functions_are_accurate() {
  using baseline::splat;
  constexpr double kTolerance = 8 * std::numeric_limits<T>::epsilon();
  double worst = 0;
  for (int i = 0; i <= 4000; ++i) {
    const auto cycles = static_cast<T>(i / 4000.0 - 0.5);
    const auto exponent = static_cast<T>(-i / 50.0);
    const auto positive = static_cast<T>(std::exp(120.0 * cycles));
    const double angle = 2 * kPi * cycles;
    const auto turn = baseline::phasor(splat(cycles));
    const double back = baseline::angle(splat(static_cast<T>(std::cos(angle))),
                                        splat(static_cast<T>(std::sin(angle))))[0];
    for (const double error :
         {baseline::exp(splat(exponent))[0] / std::exp(double{exponent}) - 1,
          baseline::signed_exp(splat(-exponent))[0] * std::exp(double{exponent}) - 1,
          (baseline::log(splat(positive))[0] - std::log(double{positive})) /
              (1 + std::abs(std::log(positive))),
          turn.cosine[0] - std::cos(angle), turn.sine[0] - std::sin(angle),
          wrapped(back - cycles)}) {
      worst = std::abs(error) <= worst ? worst : std::abs(error);
    }
  }
  CHECK(worst < kTolerance);
}

MatrixXd differences(Index size, int order, bool wraps = false) {
  MatrixXd matrix = MatrixXd::Zero(size, size);
  for (Index t = 0; t < (wraps ? size : size - order); ++t) {
    matrix(t, t) += order == 1 ? -1 : 1;
    matrix(t, (t + 1) % size) += order == 1 ? 1 : -2;
    matrix(t, (t + 2) % size) += order == 1 ? 0 : 1;
  }
  return matrix;
}

void banded_system_equals_dense_algebra() {
  for (const int order : {1, 2}) {
    for (const Index size : {1, 2, 3, 5, 8, 90}) {
      const VectorXd ramp = VectorXd::LinSpaced(size, 1, 30);
      const VectorXd stiffness = 1e5 * (2 + ramp.array().sin());
      VectorXd curvature = 4e3 * (0.9 + (3 * ramp).array().cos());
      curvature[0] = 5e3;
      const MatrixXd d = differences(size, order);
      const MatrixXd dense =
          MatrixXd(curvature.asDiagonal()) + d.transpose() * stiffness.asDiagonal() * d;
      const Eigen::LLT<MatrixXd> factors(dense);
      BandedSystem system(size);
      VectorXd x = ramp;
      VectorXd again = ramp;
      VectorXd diagonal(size);
      CHECK(system.solve(order, curvature.data(), stiffness.data(), size, x.data()));
      system.solve_many(again.data(), 1, 1, 1);
      system.inverse_diagonal(diagonal.data());
      CHECK(x.isApprox(factors.solve(ramp), 1e-7) && again.isApprox(x, 1e-12));
      CHECK(diagonal.isApprox(factors.solve(MatrixXd::Identity(size, size)).diagonal(), 1e-7));
      const double log_determinant = 2 * factors.matrixLLT().diagonal().array().log().sum();
      CHECK(std::abs(system.log_determinant() - log_determinant) < 1e-6);
      curvature[size / 2] = -1e7;
      CHECK(!system.solve(order, curvature.data(), stiffness.data(), size, x.data()));
    }
  }
}

void field_system_equals_dense_algebra() {
  constexpr Index kLines = 7;
  constexpr Index kGates = 9;
  for (const bool wraps : {false, true}) {
    for (const int across : {1, 2}) {
      const FrameShape shape{kLines, kGates, wraps};
      const std::array<Prior, 2> priors{Walk{1e-2}, Smooth{1e-2}};
      Team team({}, 2);
      FieldSystem system(shape, {Spread{}, {priors[2 - across], priors[across - 1]}}, team);
      const MatrixXd along_gates = differences(kGates, 3 - across);
      const MatrixXd across_lines = differences(kLines, across, wraps);
      // Column-major (gates, lines) matrices have the frame's order.
      MatrixXd x(kGates, kLines);
      MatrixXd curvature(kGates, kLines);
      for (Index i = 0; i < shape.size(); ++i) {
        x(i) = std::sin(0.2 * static_cast<double>(i));
        system.curvature[i] = curvature(i) = static_cast<double>(40 + 30 * (i % 3));
        system.stiffness[0][i] = along_gates.row(i % kGates).isZero() ? 0 : 100;
        system.stiffness[1][i] = across_lines.row(i / kGates).isZero() ? 0 : 100;
      }
      const MatrixXd penalty = 100 * (along_gates.transpose() * along_gates * x +
                                      x * across_lines.transpose() * across_lines);
      MatrixXd found(kGates, kLines);
      for (Index line = 0; line < kLines; ++line)
        system.apply_penalty(x.data(), line, &found(0, line), 0);
      CHECK(found.isApprox(penalty, 1e-12));

      const MatrixXd b = penalty + curvature.cwiseProduct(x);
      std::vector<double> right(b.data(), b.data() + b.size());
      std::vector<double> solution(b.size());
      system.solve(right, solution);
      CHECK(Eigen::Map<MatrixXd>(solution.data(), kGates, kLines).isApprox(x, 0.1));
    }
  }
}

/// Three runs, with a cut and a stretch without data. Single precision must hold when they are
/// stiff.
template <class T>
void splines_equal_dense_algebra() {
  constexpr Index kLength = 40;
  constexpr Index kRuns = 3;
  constexpr Index kCut = 15;  // The guide steps by a cycle before this element.
  const double tolerance = 2e3 * std::numeric_limits<T>::epsilon() + 1e-7;
  MatrixXd weight = 50 * MatrixXd::Random(kRuns, kLength).cwiseAbs();
  weight.middleCols(22, 4).setZero();
  const MatrixXd value = MatrixXd::Random(kRuns, kLength);
  for (const auto& [order, stiffness] :
       {std::pair(1, 7.0), {1, 1e6}, {2, 0.1}, {2, 7.0}, {2, 1e6}}) {
    MatrixXd penalty = differences(kLength, order);
    penalty.middleRows(kCut - order, order).setZero();
    for (const bool along : {true, false}) {
      const SheetShape shape{along ? kRuns : kLength, along ? kLength : kRuns};
      const auto place = [&](Index run, Index t) {
        return along ? run * shape.stride() + t : t * shape.stride() + run;
      };
      std::vector<T> weights(shape.size());
      std::vector<T> values(shape.size());
      std::vector<T> guide(shape.size(), static_cast<T>(kNaN));
      for (Index run = 0; run < kRuns; ++run) {
        for (Index t = 0; t < kLength; ++t) {
          weights[place(run, t)] = static_cast<T>(weight(run, t));
          values[place(run, t)] = static_cast<T>(value(run, t));
          guide[place(run, t)] = t < kCut ? 0 : 1;
        }
      }
      const baseline::SplineProblem<T> problem{
          weights.data(), values.data(), guide.data(), values.data(), weights.data(),
          shape,          order,         20,           stiffness,     1e-11};
      baseline::SplineSolver<T> solver(shape.lines, shape.gates);
      along ? solver.solve_along(problem, 0) : solver.solve_across(problem, 0);
      for (Index run = 0; run < kRuns; ++run) {
        MatrixXd system = 20 * stiffness * penalty.transpose() * penalty;
        system.diagonal() += weight.row(run).transpose();
        const MatrixXd inverse = system.llt().solve(MatrixXd::Identity(kLength, kLength));
        const VectorXd smoothed =
            inverse * weight.row(run).cwiseProduct(value.row(run)).transpose();
        for (Index t = 0; t < kLength; ++t) {
          CHECK(std::abs(values[place(run, t)] - smoothed[t]) < tolerance);
          CHECK(std::abs(weights[place(run, t)] / inverse(t, t) - 1) < tolerance);
        }
      }
    }
  }
}

void a_single_row_of_odds_is_a_chain_of_two_states() {
  Team team({}, 1);
  for (const Index size : {1, 5, 16, 37}) {
    std::vector<float> own(size);
    for (Index t = 0; t < size; ++t) own[t] = std::exp(3 * std::sin(static_cast<float>(t * t)));
    std::vector<float> expected = own;
    std::vector<float> found(size);
    smooth_odds(expected.data(), found.data(), size, kPresenceChange);
    for (const FrameShape shape : {FrameShape{1, size}, FrameShape{size, 1}}) {
      pool_odds(shape, {1, 1}, own, 0, found, team);
      for (Index t = 0; t < size; ++t) CHECK(std::abs(found[t] / expected[t] - 1) < 1e-3);
    }
  }
}

void unwrapping_a_smooth_track_equals_enumeration() {
  constexpr unsigned kSteps = 9;
  constexpr double kCoupling = -0.15;
  const auto cost_of = [&](const std::array<double, kSteps>& steps) {
    double cost = square(steps[0]);
    for (unsigned i = 1; i < kSteps; ++i)
      cost += square(steps[i]) + kCoupling * square(steps[i] + steps[i - 1]);
    return cost;
  };
  const std::vector<float> concentration(kSteps + 1, 1);
  for (unsigned trial = 0; trial < 200; ++trial) {
    std::array<double, kSteps + 1> track{};
    for (unsigned t = 0; t <= kSteps; ++t)
      track[t] = wrapped(std::sin(trial + 1.7 * t * t * trial) + 0.4 * t);
    std::array<double, kSteps> steps{};
    double least = kInfinity;
    for (unsigned ways = 0; ways < 1U << kSteps; ++ways) {
      for (unsigned i = 0; i < kSteps; ++i) {
        const double shorter = wrapped(track[i + 1] - track[i]);
        steps[i] = shorter - ((ways >> i & 1U) != 0 ? std::copysign(1.0, shorter) : 0);
      }
      least = std::min(least, cost_of(steps));
    }
    Unwrapper(kSteps + 1).unwrap(Smooth{}, concentration.data(), kSteps + 1, track.data());
    for (unsigned i = 0; i < kSteps; ++i) steps[i] = track[i + 1] - track[i];
    CHECK(cost_of(steps) < least + 1e-12);
  }
}

void borders_equal_a_search_of_all_gates() {
  using Pairs = std::vector<std::pair<Index, Index>>;
  for (const FrameShape shape :
       {FrameShape{1, 1}, {1, 19}, {19, 1}, {5, 8}, {7, 29}, {7, 29, true}, {3, 3, true}}) {
    for (const double level : {-2.0, -0.97, 0.0, 0.97, 2.0}) {
      const auto inside = [&](Index gate) {
        return std::sin(static_cast<double>(gate * gate)) > level;
      };
      Pairs expected;
      Pairs found;
      for (Index gate = 0; gate < shape.size(); ++gate) {
        shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
          if (inside(gate) && !inside(other)) expected.emplace_back(gate, other);
        });
      }
      for_each_border(shape, inside, [&](Index gate, Index range, Index other) {
        CHECK(range == gate % shape.gates);
        found.emplace_back(gate, other);
      });
      CHECK(found == expected);
    }
  }
}

void stretches_end_only_at_a_clear_loss() {
  // An echo with a fade of one gate, a gap, a blip, another gap, and an echo to the end.
  const std::vector<float> log_odds{-1, 5, 5, -6, 6, 5, -4, -4, -1, 6, -4, -4, 1, 5, 5};
  std::vector<Index> ends;
  for_each_stretch(log_odds.data(), static_cast<Index>(log_odds.size()),
                   [&](Index begin, Index end) { ends.insert(ends.end(), {begin, end}); });
  CHECK((ends == std::vector<Index>{1, 6, 12, 15}));
}

void a_team_takes_each_item_once() {
  Options options;
  options.threads = 3;
  Team team(options, 3);
  for (const Index items : {0, 1, 2, 3, 7, 1000}) {
    std::vector<std::atomic<int>> visits(items);
    team.for_each(items, [&](Index item, int /*worker*/) { ++visits[item]; });
    CHECK(std::all_of(visits.begin(), visits.end(), [](const auto& count) { return count == 1; }));
    std::vector<std::thread::id> own;
    team.for_each_beside([&] { own.push_back(std::this_thread::get_id()); }, items,
                         [&](Index item, int /*worker*/) { ++visits[item]; });
    CHECK(own == std::vector{std::this_thread::get_id()});
    CHECK(std::all_of(visits.begin(), visits.end(), [](const auto& count) { return count == 2; }));
  }
}

void integer_search_equals_enumeration() {
  for (int trial = 0; trial < 20; ++trial) {
    const auto wave = [&](Index i, Index j) {
      return std::sin(static_cast<double>(Index{7} * trial + 3 * i * i + 5 * j * (i + 1)));
    };
    const MatrixXd root = MatrixXd::NullaryExpr(3, 3, wave);
    const MatrixXd covariance =
        0.3 * root.lazyProduct(root.transpose()) + 0.01 * MatrixXd::Identity(3, 3);
    const VectorXd mean = 2 * root.col(1);
    const auto cost = [&](const VectorXd& folds) {
      const VectorXd white = covariance.llt().matrixL().solve(folds - mean);
      return (white.array().square() / 6).log1p().sum();
    };
    double least = kInfinity;
    for (int i = 0; i < 11 * 11 * 11; ++i) {
      least = std::min(
          least, cost(Eigen::Vector3i(i % 11 - 5, i / 11 % 11 - 5, i / 121 - 5).cast<double>()));
    }
    CHECK(cost(search_integers(mean, covariance).folds) < least + 1e-9);
  }
}

void two_echoes_have_the_density_of_dense_algebra() {
  const std::vector<double> times{0, 2, 5, 7, 10, 12};
  const std::vector<double> widths{0.01, 0.04};
  const std::array<Component, 2> components{{{0.125F, 4}, {-0.25F, 1.5F}}};
  constexpr double kNoise = 0.3;
  constexpr Index kSize = 6;
  // Complex numbers as real matrices of twice the size.
  std::array<MatrixXd, 2> covariance{MatrixXd(2 * kSize, 2 * kSize),
                                     MatrixXd(2 * kSize, 2 * kSize)};
  for (int k = 0; k < 2; ++k) {
    for (Index m = 0; m < kSize; ++m) {
      for (Index n = 0; n < kSize; ++n) {
        const double lag = times[m] - times[n];
        const Complex c =
            std::polar(components[k].power * std::exp(-2 * square(kPi * widths[k] * lag)),
                       2 * kPi * components[k].frequency * lag);
        covariance[k].block<2, 2>(2 * m, 2 * n) << c.real(), -c.imag(), c.imag(), c.real();
      }
    }
  }
  const VectorXd y = 2 * VectorXd::LinSpaced(2 * kSize, 1, 9).array().square().sin();
  const Eigen::LLT<MatrixXd> total(covariance[0] + covariance[1] +
                                   kNoise * MatrixXd::Identity(2 * kSize, 2 * kSize));
  const VectorXd solved = total.solve(y);
  const double expected =
      -y.dot(solved) - total.matrixLLT().diagonal().array().log().sum() - kSize * std::log(kPi);

  VectorXd echoes(4 * kSize);
  double found = 0;
  Mixture(times, widths, kNoise, 1e-12)
      .split(reinterpret_cast<const Complex*>(y.data()), components.data(), 1,
             reinterpret_cast<Complex*>(echoes.data()), &found);
  CHECK(std::abs(found - expected) < 1e-7);
  CHECK((echoes.head(2 * kSize) - covariance[0].lazyProduct(solved)).norm() < 1e-7);
  CHECK((echoes.tail(2 * kSize) - covariance[1].lazyProduct(solved)).norm() < 1e-7);
}

}  // namespace

int main() {
  return testing::run({borders_equal_a_search_of_all_gates, stretches_end_only_at_a_clear_loss,
                       a_single_row_of_odds_is_a_chain_of_two_states,
                       unwrapping_a_smooth_track_equals_enumeration, a_team_takes_each_item_once,
                       integer_search_equals_enumeration, elementary_functions_are_accurate<float>,
                       elementary_functions_are_accurate<double>,
                       banded_system_equals_dense_algebra, field_system_equals_dense_algebra,
                       splines_equal_dense_algebra<float>, splines_equal_dense_algebra<double>,
                       two_echoes_have_the_density_of_dense_algebra});
}
