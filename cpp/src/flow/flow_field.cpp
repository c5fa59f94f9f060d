#include "flow/flow_field.hpp"

#include <algorithm>
#include <cmath>

#include "flow/answer_check.hpp"
#include "flow/band_offset.hpp"
#include "flow/cells_to_gates.hpp"
#include "flow/dense_law.hpp"
#include "support/cycles.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

// In nats, for each independent sample of the border between two cells. A difference of one state
// is free, or a smooth profile would pay for its height and be drawn toward the slowest fold.
constexpr double kShearCost = 3.8;  // A cycle.
constexpr double kTearCost = 6;     // At most, so that a jet may lie beside still blood.
constexpr double kWallCost = 1.5;
constexpr double kWallSpeedCost = 0.9;  // A cycle: flow is slow at a wall.
constexpr int kRounds = 3;
constexpr double kClearlyLess = 2;  // Times the root of the independent samples, in nats.
// Messages count a cell's evidence many times over. These shares of it give honest odds.
constexpr float kFlowTrust = 0.5F;
constexpr float kFoldTrust = 0.13F;

/// `length` is the cells in one independent sample of the border.
PairCosts pair_costs(double length) {
  const auto cost = [&](double nats) {
    return static_cast<Cost>(std::lround(kCostsANat * nats / length));
  };
  PairCosts pair{cost(kShearCost / kStatesACycle), cost(kTearCost)};
  for (int s = 0; s < kFlowStates; ++s)
    pair.wall[s] = cost(kWallCost + kWallSpeedCost * std::abs(frequency_of(s)));
  return pair;
}

}  // namespace

FlowField::FlowField(const Frame& frame, const Echo& echo, const Options& options, Task task,
                     Team& team)
    : layout_(frame.shape, frame.iq.pulses, echo),
      guessed_offset_(guess_band_offset(oversampling_of(echo), options.gates_per_wavelength)),
      team_(team),
      samples_(layout_, echo, team.size()),
      tissue_(layout_, !has_clutter(echo)),
      residue_(layout_, team.size()),
      levels_(layout_),
      evidence_{samples_, tissue_, residue_, levels_},
      chain_(layout_.cells, team.size()),
      cell_view_(view(nullptr, SampleType::complex64, layout_.cells.lines, layout_.cells.gates,
                      layout_.pulses)),
      cells_(cell_view_, layout_.cells.wraps),
      frequency_(layout_.cells.size()),
      steps_(layout_.cells.size()),
      doubt_(layout_.cells.size()) {
  chain_.pairs = {pair_costs(layout_.oversampling[1]), pair_costs(layout_.oversampling[0])};
  cells_.frequency = frequency_.data();
  if (task == Task::detect || guessed_offset_ == 0) band_offset_ = guessed_offset_;
  if (task != Task::smooth) return;
  SheetLaws<float> laws;
  laws.push_back(FREQTRACK_KERNEL(make_dense_law(evidence_, team.size())));
  const Model guide{Spread{1, 0, 0, layout_.oversampling[0], layout_.oversampling[1]}, Smooth{}};
  smoother_ = FREQTRACK_KERNEL(
      make_adaptive_smoother<float>(std::move(laws), guide, layout_.cells,
                                    std::min(layout_.pulses, TissueShape::kMostComponents), team));
}

void FlowField::read(Frame& frame) { samples_.read(frame, team_); }

void FlowField::suppress() {
  FREQTRACK_KERNEL(follow_tissue(samples_, tissue_, team_));
  FREQTRACK_KERNEL(survey_tissue(samples_, tissue_, team_));
  FREQTRACK_KERNEL(suppress_tissue(samples_, tissue_, residue_, team_));
  FREQTRACK_KERNEL(measure_flow(layout_, residue_, levels_, team_));
}

void FlowField::unfold(const double* previous) {
  const Scratch<double> before =
      previous != nullptr ? to_cells(tissue_, previous) : Scratch<double>{};
  previous = before.empty() ? nullptr : before.data();
  if (band_offset_) {
    choose_states(*band_offset_, previous);
  } else {
    learn_band_offset(previous);
  }
  describe_cells();
}

// Under an offset of the wrong sign a vessel settles in the fold that suits it, and the reading
// then agrees. So the sign is first read from the folds that walls and neighbours alone give. The
// unusual one must then cost clearly less, and at the walls too: near a whole cycle, the band alone
// fits either sign.
void FlowField::learn_band_offset(const double* previous) {
  double offset = guessed_offset_;
  ChainCost reversed{kInfinity};
  choose_states(0, previous);
  if (read_band_offset(layout_, levels_, steps_).offset * offset < 0) {
    choose_states(-offset, previous);
    reversed = cost();
  }
  choose_states(offset, previous);
  const auto flowing =
      std::count_if(steps_.begin(), steps_.end(), [](Steps own) { return own != kNoSteps; });
  const double chance = std::sqrt(static_cast<double>(flowing) * layout_.weight());
  const ChainCost usual = cost();
  if (reversed.total + kClearlyLess * chance < usual.total && reversed.pairs < usual.pairs)
    choose_states(offset = -offset, previous);
  const double direction = std::copysign(1, offset);
  BandReading reading = read_band_offset(layout_, levels_, steps_);
  for (int tries = 0; tries < 2 && !reading.allows(offset); ++tries) {
    offset = reading.offset * direction < 0 ? 0 : reading.offset;
    choose_states(offset, previous);
    reading = read_band_offset(layout_, levels_, steps_);
  }
  if (reading.is_clear()) band_offset_ = offset;
}

void FlowField::choose_states(double band_offset, const double* previous) {
  FREQTRACK_KERNEL(weigh_states(evidence_, band_offset, chain_.costs, team_));
  FREQTRACK_NARROW_KERNEL(pass_messages(chain_, kRounds, team_));
  std::transform(chain_.verdicts.begin(), chain_.verdicts.end(), steps_.begin(),
                 [](const FlowChain::Verdict& own) {
                   return own.flow > 0 ? own.state - kStillState : kNoSteps;
                 });
  settle_patches({chain_, layout_.weight(), previous}, steps_, doubt_);
}

void FlowField::describe_cells() {
  const auto nats = static_cast<float>(1 / (kCostsANat * layout_.weight()));
  const Index gates = layout_.cells.gates;
  team_.for_each(layout_.cells.lines, [&](Index line, int /*worker*/) {
    for (Index t = 0, cell = line * gates; t < gates; ++t, ++cell) {
      const FlowChain::Verdict& verdict = chain_.verdicts[cell];
      const bool flows = steps_[cell] != kNoSteps;
      frequency_[cell] = flows ? static_cast<double>(steps_[cell]) / kStatesACycle : 0;
      cells_.role[cell] = samples_.wanted.row(line)[t] == 0 ? Role::invalid
                          : flows                           ? Role::echo
                                                            : Role::valid;
      cells_.distance[cell] = flows ? 0 : std::numeric_limits<std::uint8_t>::max();
      cells_.odds[cell] = std::exp(
          std::clamp((static_cast<float>(verdict.flow) - 0.5F) * nats * kFlowTrust, -12.0F, 12.0F));
      cells_.variance[cell] =
          static_cast<float>(flows ? square(1.0 / kStatesACycle) : kUniformVariance);
      if (flows)
        doubt_[cell] = std::max(
            doubt_[cell],
            1 / (1 + std::exp(std::min(static_cast<float>(verdict.other_fold) * nats * kFoldTrust,
                                       30.0F))));
    }
  });
}

void FlowField::smooth() {
  if (!smoother_) return;
  smoother_->begin(cells_, {});
  team_.for_each(layout_.cells.lines, [&](Index line, int worker) {
    smoother_->read_line(cells_, cells_.frequency, line, worker);
  });
  smoother_->smooth(cells_);
}

void FlowField::check() {
  check_answer({chain_, layout_, steps_}, cells_, doubt_, levels_.near, levels_.scratch, team_);
}

void FlowField::write(Frame& frame, double* doubt) const {
  to_gates({tissue_, cells_, doubt_.data()}, frame, doubt, team_);
}

}  // namespace freqtrack::detail
