// The stages of a field with tissue, against plain recursions and dense algebra.
#include <Eigen/Cholesky>
#include <Eigen/Core>

#include "flow/dense_law.hpp"
#include "flow/flow_field.hpp"
#include "support/cycles.hpp"
#include "testing.hpp"
#include "tissue/pooling.hpp"

namespace {

using namespace freqtrack;
using namespace freqtrack::detail;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;
using testing::VesselScene;

using ByState = Eigen::Array<int, kFlowStates + 1, 1>;

int pair_cost(const PairCosts& pair, int a, int b) {
  if (a == kNoFlow || b == kNoFlow) return a == b ? 0 : pair.wall[std::min(a, b)];
  return pair.between(a - b);
}

ByState message_of(const PairCosts& pair, const ByState& belief) {
  ByState message = ByState::Constant(1 << 20);
  for (int to = 0; to <= kNoFlow; ++to) {
    for (int from = 0; from <= kNoFlow; ++from)
      message[to] = std::min(message[to], belief[from] + pair_cost(pair, from, to));
  }
  return message - message.minCoeff();
}

void fill_at_random(FlowChain& chain) {
  std::minstd_rand random(static_cast<unsigned>(chain.shape.size()));
  chain.pairs = {PairCosts{40, 900}, PairCosts{110, 4000}};
  for (PairCosts& pair : chain.pairs) {
    for (Cost& wall : pair.wall) wall = static_cast<Cost>(random() % 4000);
  }
  chain.shape.for_each_gate([&](Index cell, Index t) {
    for (Index s = 0; s <= kNoFlow; ++s)
      chain.costs.at(cell / chain.shape.gates, t)[s * CostVolume::kSide] =
          static_cast<Cost>(random() % 11000);
  });
}

/// Every pair of states is tried. On one line or one gate, these are the exact least costs.
void messages_equal_the_plain_recursion(Index lines, Index gates) {
  constexpr int kRounds = 2;
  Team team({}, 2);
  FlowChain chain({lines, gates}, team.size());
  fill_at_random(chain);
  FREQTRACK_NARROW_KERNEL(pass_messages(chain, kRounds, team));

  const auto cost = [&](Index cell) -> ByState {
    return ByState::NullaryExpr(
        [&](Index s) { return chain.costs.at(cell / gates, cell % gates)[s * CostVolume::kSide]; });
  };
  std::array<std::vector<ByState>, 2> received;
  received.fill(std::vector<ByState>(lines * gates, ByState::Zero()));
  for (int pass = 0; pass < 2 * kRounds; ++pass) {
    const int d = pass % 2;
    const Index length = d == 0 ? gates : lines;
    std::fill(received[d].begin(), received[d].end(), ByState::Zero());
    for (Index run = 0; run < 2 * lines * gates / length; ++run) {
      ByState message = ByState::Zero();
      for (Index i = 0; i < length; ++i) {
        const Index n = run % 2 == 0 ? i : length - 1 - i;
        const Index cell = d == 0 ? run / 2 * gates + n : n * gates + run / 2;
        received[d][cell] += message;
        message = message_of(chain.pairs[d], cost(cell) + received[1 - d][cell] + message);
      }
    }
  }
  Index agreeing = 0;
  for (Index cell = 0; cell < lines * gates; ++cell) {
    const ByState belief = cost(cell) + received[0][cell] + received[1][cell];
    const FlowChain::Verdict& found = chain.verdicts[cell];
    const int least = belief.head(kFlowStates).minCoeff();
    agreeing += Index{belief[found.state] == least && found.flow == belief[kNoFlow] - least};
  }
  CHECK(agreeing == lines * gates);
}

void messages_are_right() {
  for (const auto& [lines, gates] : {std::pair(1, 37), {21, 1}, {18, 19}})
    messages_equal_the_plain_recursion(lines, gates);
}

void patches_in_a_wrong_fold_are_moved_back() {
  const FrameShape shape{12, 30};
  FlowChain chain(shape, 1);
  chain.pairs.fill({100, 2000});
  for (PairCosts& pair : chain.pairs) {
    for (int s = 0; s < kFlowStates; ++s)
      pair.wall[s] = static_cast<Cost>(40 * std::abs(s - kStillState));
  }
  std::vector<Steps> truth(shape.size(), kNoSteps);
  std::vector<Steps> steps = truth;
  shape.for_each_gate([&](Index cell, Index t) {
    if (t < 2 || t > 27) return;
    truth[cell] = static_cast<Steps>(3 * std::min(t - 2, 27 - t) + 1);
    steps[cell] = (truth[cell] + 8) % kStatesACycle - 8 + (cell < 90 ? kStatesACycle : 0);
  });
  std::vector<float> doubt(shape.size());
  settle_patches({chain, 1, nullptr}, steps, doubt);
  CHECK(steps == truth);
  CHECK(doubt[15] > 0.05 && doubt[15] < 0.5);  // Walls alone leave some.
}

void pooling_equals_direct_sums() {
  const CellLayout layout({11, 23}, 4, Spread{1, 0.1, 0, 3, 1});
  Team team({}, 1);
  CellRows near(layout, 1);
  CellRows wide(layout, 1);
  CellRows scratch(layout, 1);
  near.row(5)[11] = wide.row(5)[11] = 1;
  const float window = FREQTRACK_KERNEL(pool_near(layout, near, scratch, team));
  FREQTRACK_KERNEL(pool_wide(layout, 0.5, wide, team));
  double sum = 0;
  layout.cells.for_each_gate([&](Index cell, Index t) { sum += near.row(cell / 23)[t]; });
  CHECK(std::abs(sum / window - 1) < 1e-6 && near.row(5)[11] == 1);
  CHECK(std::abs(near.row(4)[13] - std::pow(near.row(5)[10], 4) * near.row(6)[11]) < 1e-6);
  CHECK(std::abs(wide.row(3)[8] / wide.row(5)[11] / std::exp(-3 / 1.5 - 2 / 0.5) - 1) < 1e-3);
}

/// Pulses that lie apart are read one gate at a time, and those side by side a cell at a time.
void both_ways_of_reading_give_the_same_cells() {
  for (const Index pulses : {5, 8}) {
    const VesselScene scene(pulses);
    IqView close = scene.view();
    std::vector<std::uint8_t> mask(close.lines * close.gates, 1);
    for (std::size_t gate = 0; gate < mask.size(); gate += 37) mask[gate] = 0;
    close.valid = mask.data();
    const auto* bytes = static_cast<const std::byte*>(close.data);
    std::vector<std::byte> spaced(2 * close.lines * close.line_stride);
    for (Index i = 0; i < close.lines * close.line_stride; i += close.pulse_stride)
      std::copy_n(bytes + i, close.pulse_stride, &spaced[2 * i]);
    IqView apart = close;
    apart.data = spaced.data();
    for (Index* stride : {&apart.line_stride, &apart.gate_stride, &apart.pulse_stride})
      *stride *= 2;

    Spread echo{10, 0.05, 1, 12, 5};
    echo.background.emplace().offset = {3, -2};
    Team team({}, 1);
    Frame first(close, false);
    Frame second(apart, false);
    const CellLayout layout(first.shape, pulses, echo);
    CellSamples quick(layout, echo, 1);
    CellSamples slow(layout, echo, 1);
    quick.read(first, team);
    slow.read(second, team);
    CHECK(layout.step[0] == 5 && layout.step[1] == 2 && first.role == second.role);
    layout.cells.for_each_gate([&](Index cell, Index t) {
      const Index line = cell / layout.cells.gates;
      for (Index i = 0; i < 2 * pulses; ++i)
        CHECK(std::abs(quick.waves.row(line, i)[t] - slow.waves.row(line, i)[t]) < 1e-5);
    });
  }
}

/// A field that has been through the chain, with its stages' results as dense algebra.
struct Found {
  explicit Found(Index pulses)
      : scene(pulses),
        iq(scene.view()),
        frame(iq, false),
        team({}, 1),
        field(frame, VesselScene::model().echo, {}, FlowField::Task::detect, team),
        evidence(field.evidence()) {
    field.read(frame);
    field.suppress();
    field.unfold(nullptr);
  }

  static VectorXcd waves(const CellRows& rows, Index line, Index t) {
    return VectorXcd::NullaryExpr(rows.count() / 2, [&](Index n) {
      return Complex(rows.row(line, 2 * n)[t], rows.row(line, 2 * n + 1)[t]);
    });
  }

  /// The sum of `weight(clutter)` u u^H over the components.
  template <class Weight>
  [[nodiscard]] MatrixXcd over_components(Index line, Index t, const Weight& weight) const {
    const TissueShape& shape = evidence.tissue.shape;
    const double speed = std::clamp(std::abs(evidence.tissue.frequency.row(line)[t]),
                                    shape.speeds.front(), shape.speeds.back());
    std::size_t s = 0;
    while (speed > shape.speeds[s + 1]) ++s;
    const double way = (speed - shape.speeds[s]) / (shape.speeds[s + 1] - shape.speeds[s]);
    const auto weight_of = [&](Index k) {
      return weight(evidence.tissue.power.row(line, Tissue::moving)[t] *
                    ((1 - way) * shape.shares[k][s] + way * shape.shares[k][s + 1]));
    };
    const double rest = shape.count < shape.pulses ? weight_of(shape.count) : 0;
    MatrixXcd sum = rest * MatrixXcd::Identity(shape.pulses, shape.pulses);
    for (Index k = 0; k < shape.count; ++k) {
      const VectorXcd u =
          Eigen::Map<const Eigen::VectorXcf>(shape.component(k), shape.pulses).cast<Complex>();
      sum += (weight_of(k) - rest) * u.lazyProduct(u.adjoint());
    }
    return sum;
  }

  VesselScene scene;
  IqView iq;
  Frame frame;
  Team team;
  FlowField field;
  const FlowEvidence& evidence;
};

void the_residue_equals_dense_algebra() {
  for (const Index pulses : {6, 20}) {
    const Found found(pulses);
    const auto gain = [](double clutter) {
      return 1 / std::sqrt((1 + clutter) * (1 + clutter / Residue::kEcho));
    };
    for (const Index t : {3, 15, 24}) {
      const MatrixXcd gains = found.over_components(7, t, gain);
      const VectorXcd still =
          gains.lazyProduct(Found::waves(found.evidence.tissue.path, 7, t).conjugate());
      const double left = found.evidence.tissue.power.row(7, Tissue::still)[t] *
                          still.squaredNorm() / static_cast<double>(pulses);
      VectorXcd expected = gains.lazyProduct(Found::waves(found.evidence.samples.waves, 7, t));
      expected += (gain(left) - 1) * still.dot(expected) / still.squaredNorm() * still;
      CHECK((Found::waves(found.evidence.residue.waves, 7, t) - expected).norm() <
            1e-3 * expected.norm());
    }
  }
}

/// The tissue is 40 dB over the noise, and must leave no more than noise would.
void tissue_leaves_what_its_dimensions_say() {
  const Found found(8);
  std::array<double, 2> sums{};
  for (Index line = 0; line < VesselScene::kLines; ++line) {
    for (Index t = 0; t < 10; ++t) {
      sums[0] += found.evidence.residue.level.row(line, Residue::energy)[t];
      sums[1] += found.evidence.residue.level.row(line, Residue::dimensions)[t];
    }
  }
  CHECK(std::abs(sums[0] / sums[1] - 1) < 0.25);
  CHECK(std::abs(found.evidence.tissue.frequency.row(5)[4] - VesselScene::kTissue) < 2e-3);
}

/// At its own frequency, with no table to interpolate in.
double half_ratio(const VectorXcd& x, const VectorXcd& visible, double dimensions, const Bump& bump,
                  double frequency) {
  constexpr int kSteps = 512;
  const Index lags = visible.size();
  const auto height = [&](double offset) {
    double sum = 1;
    for (Index l = 1; l <= lags; ++l)
      sum += 2 * std::exp(-2 * square(kPi * bump.width * static_cast<double>(l))) *
             std::cos(2 * kPi * offset * static_cast<double>(l));
    return sum;
  };
  double under = 0;
  double trace = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double f = static_cast<double>(i) / kSteps;
    const VectorXcd tone = VectorXcd::NullaryExpr(
        x.size(), [&](Index n) { return std::polar(1.0, 2 * kPi * f * static_cast<double>(n)); });
    const double own = bump.height * height(f - frequency) / height(0);
    under += own * std::norm(tone.dot(x)) / kSteps;
    trace +=
        std::log(1 - own) * (dimensions + 2 * tone.segment(1, lags).dot(visible).real()) / kSteps;
  }
  return trace - dimensions * std::log(1 - under / x.squaredNorm());
}

void the_band_law_equals_its_integrals() {
  constexpr double kOffset = 0.08;
  constexpr Index kLine = 7;
  constexpr Index kGate = 22;
  Found found(8);
  const FlowEvidence& evidence = found.evidence;
  CostVolume costs(found.frame.shape);
  FREQTRACK_KERNEL(weigh_states(evidence, kOffset, costs, found.team));
  const auto at = [&](Index t) { return Found::waves(evidence.residue.waves, kLine, t); };
  const Complex behind(evidence.levels.b);
  const VectorXcd slope =
      (std::conj(behind) * at(kGate + 1) - behind * at(kGate - 1)) / Complex(0, 1);
  const VectorXcd visible = Found::waves(evidence.residue.visible, kLine, kGate);
  const double dimensions = evidence.residue.level.row(kLine, Residue::dimensions)[kGate];
  Eigen::ArrayXd expected = Eigen::ArrayXd::Constant(kFlowStates, -kInfinity);
  for (Index s = 0; s < kFlowStates; ++s) {
    const double frequency = frequency_of(s);
    for (const Bump& bump : kBumps) {
      const double upper =
          half_ratio(at(kGate) + slope, visible, dimensions, bump, frequency * (1 + kOffset));
      const double lower =
          half_ratio(at(kGate) - slope, visible, dimensions, bump, frequency * (1 - kOffset));
      expected[s] = std::max(expected[s], (upper + lower) / 2 - bump.handicap(frequency, kOffset));
    }
  }
  // Within a cycle of rest no speed is dearer than another, and near the best no cost is capped.
  std::vector<std::pair<double, double>> pairs;
  for (Index s = kStillState - kStatesACycle; s <= kStillState + kStatesACycle; ++s) {
    if (expected[s] > expected.maxCoeff() - 2)
      pairs.emplace_back(-expected[s], costs.at(kLine, kGate)[s * CostVolume::kSide]);
  }
  std::sort(pairs.begin(), pairs.end());
  const double scale =
      (pairs.back().second - pairs[0].second) / (pairs.back().first - pairs[0].first);
  CHECK(pairs.size() >= 4 && scale > 0);
  for (const auto& [nats, cost] : pairs)
    CHECK(std::abs((cost - pairs[0].second) / scale - (nats - pairs[0].first)) < 0.2);
}

void the_dense_law_equals_a_dense_solve() {
  constexpr Index kPulses = 7;
  constexpr Index kLine = 7;
  constexpr Index kGate = 22;
  const Found found(kPulses);
  const FlowEvidence& evidence = found.evidence;
  const auto law = FREQTRACK_KERNEL(make_dense_law(evidence, 1));
  law->measure(found.field.cells(), {VesselScene::kLines, VesselScene::kGates}, kLine, 0, false);
  const std::vector<double> frequency(VesselScene::kGates, 0.7);
  std::array<std::array<float, VesselScene::kGates>, 3> given{};
  law->evaluate(kLine, 0, frequency.data(), given[0].data(), given[1].data(), given[2].data());

  const double power = evidence.levels.near.row(kLine, FlowLevels::power)[kGate];
  const double coherence = std::min(std::abs(evidence.levels.lag_one(kLine, kGate)), 1.0F);
  const double decay = std::min<double>(DenseEcho(1).least_decay - std::log(coherence),
                                        DenseEcho::decay_of(DenseEcho::kMostWidth));
  const double noise = std::max(power / (DenseEcho::kBroadSnr + 1 / (2 * decay)), 1.0);
  const VectorXcd still = Found::waves(evidence.tissue.path, kLine, kGate).conjugate();
  const MatrixXcd background =
      found.over_components(kLine, kGate, [&](double clutter) { return clutter + noise; }) +
      evidence.tissue.power.row(kLine, Tissue::still)[kGate] / double{kPulses} *
          still.lazyProduct(still.adjoint());
  const VectorXcd y = Found::waves(evidence.samples.waves, kLine, kGate);
  const auto cost = [&](double nu) {
    const Eigen::LLT<MatrixXcd> factor(
        background + MatrixXcd::NullaryExpr(kPulses, kPulses, [&](Index m, Index n) {
          const auto lag = static_cast<double>(m - n);
          return std::polar(power * std::exp(-decay * lag * lag), 2 * kPi * nu * lag);
        }));
    return kPulses * std::log(factor.matrixL().solve(y).squaredNorm()) +
           2 * factor.matrixLLT().diagonal().real().array().log().sum();
  };
  const double slope = (cost(0.715) - cost(0.685)) / 0.03;  // Over the law's own step.
  const double curvature = (cost(0.701) + cost(0.699) - 2 * cost(0.7)) / 1e-6;
  CHECK(std::abs(given[1][kGate] - slope) < 0.002 * curvature);
  CHECK(std::abs(given[2][kGate] / curvature - 1) < 0.05);
}

}  // namespace

int main() {
  return testing::run({both_ways_of_reading_give_the_same_cells, messages_are_right,
                       patches_in_a_wrong_fold_are_moved_back, pooling_equals_direct_sums,
                       the_residue_equals_dense_algebra, tissue_leaves_what_its_dimensions_say,
                       the_band_law_equals_its_integrals, the_dense_law_equals_a_dense_solve});
}
