#include "fold/line_folds.hpp"

#include <algorithm>
#include <new>

#include "detect/stretches.hpp"
#include "fold/line_anchor.hpp"
#include "fold/slips.hpp"
#include "fold/tissue.hpp"
#include "model/penalty.hpp"
#include "model/state_grid.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kShortestBorder = 3;  // Fewer gates before a stretch are its own, and weak.
// Where tissue is looked for. Nearer by, the echo itself may pass for clutter.
constexpr std::array<Index, 3> kBeyondEdge{6, 12, 24};
constexpr Index kSlopeGates = 16;
// Noise makes blips of up to this many nats, which must not carry the fold over a longer gap.
constexpr double kBlipEvidence = 20;
constexpr Index kBlipGap = 16;

/// Tells a step that the prior would never take, and that might as well have gone the other way
/// round.
class JumpTest {
 public:
  explicit JumpTest(const Model& model) {
    const Prior& prior = model.regimes ? model.regimes->back().prior : model.prior;
    // A smooth track's slope adds up its turns, and may be a hundred of them steep.
    const double reach = is_walk(prior) ? 20 : 100;
    least_ = std::max(kLeastJump, reach * std::sqrt(penalty_variance(prior)));
  }

  bool operator()(double from, double to) const { return std::abs(to - from) > least_; }

  /// The outermost gate of a stretch that belongs to its track. An echo that is switched on or off
  /// within a gate splatters there, and the track may leap to that and stay on noise for a while.
  [[nodiscard]] Index settled_end(const double* frequency, Index end, Index other_end) const {
    const Index inward = other_end > end ? 1 : -1;
    for (Index depth = std::min<Index>(32, std::abs(other_end - end) / 3); depth > 0; --depth) {
      const Index gate = end + depth * inward;
      if ((*this)(frequency[gate], frequency[gate - inward])) return gate;
    }
    return end;
  }

 private:
  static constexpr double kLeastJump = 0.2;
  double least_;
};

}  // namespace

LineFolds::LineFolds(Index max_gates)
    : stretches_(max_gates / kShortestStretch + 1),
      regions_(max_gates / kShortestStretch + 1),
      envelope_(max_gates) {}

void LineFolds::anchor(const Model& model, const EnvelopeMeter& meter, const Line& line,
                       Reversal& reversal) {
  const Index gates = line.run.gates;
  Stretch valid{0, gates};
  while (valid.begin < gates && line.role[valid.begin] == Role::invalid) ++valid.begin;
  if (valid.begin == gates) return;
  while (line.role[valid.end - 1] == Role::invalid) --valid.end;
  count_ = 0;
  for_each_stretch(line.log_odds, gates,
                   [&](Index begin, Index end) { stretches_[count_++] = {begin, end}; });
  const bool any = count_ > 0;
  if (!any) stretches_[count_++] = valid;
  for (Index index = 0, parent = -1; index < count_; ++index) {
    describe(model, meter, line, index);
    if (parent >= 0) link(model, line, parent, index);
    const Stretch own = stretches_[index];
    const bool is_blip = index + 1 < count_ && stretches_[index + 1].begin - own.end > kBlipGap &&
                         total_evidence(line.log_odds, own.begin, own.end) < kBlipEvidence;
    if (!is_blip || is_weak(model.echo, line.run.pulses)) parent = index;
  }
  choose_folds(regions_.data(), count_, reversal);

  if (line.slips != nullptr) lasting_slips(line.slips, gates, line.offsets);
  for (Index index = 0, begin = 0; index < count_; ++index) {
    const bool last = index + 1 == count_;
    const Index end = last ? gates : (stretches_[index].end + stretches_[index + 1].begin) / 2;
    apply(line, index, begin, end);
    begin = end;
  }
  // A weak echo shows only in places, and is there between them too.
  const bool hides = line.run.clutter == nullptr && is_weak(model.echo, line.run.pulses);
  if (!any) count_ = 0;
  for (Index index = 0; index <= count_ && !hides; ++index) fill_gap(model, line, index);
}

void LineFolds::fill_gap(const Model& model, const Line& line, Index index) const {
  double* frequency = line.frequency;
  const bool follows = index > 0;
  const bool leads = index < count_;
  const Index begin = follows ? stretches_[index - 1].end : 0;
  const Index end = leads ? stretches_[index].begin : line.run.gates;
  if (follows || leads) {
    const double from = frequency[follows ? begin - 1 : end];
    const double to = frequency[leads ? end : begin - 1];
    const auto straight = [&](Index t) {
      return from + (to - from) * static_cast<double>(t - begin + 1) /
                        static_cast<double>(end - begin + 1);
    };
    bool strays = false;
    for (Index t = begin; t < end; ++t) strays = strays || std::abs(frequency[t] - straight(t)) > 1;
    for (Index t = begin; t < end && strays; ++t) frequency[t] = straight(t);
    // Between two stretches that are in a higher fold, the flow was hidden, not absent.
    if (follows && leads && std::abs(from) > 0.5 && std::abs(to) > 0.5) return;
  }
  if (line.run.clutter == nullptr) return;
  const TissueTest is_tissue(model.echo);
  // Flow may reach a little beyond its stretch.
  for (Index t = begin + (follows ? kShortestBorder : 0); t < end - (leads ? kShortestBorder : 0);
       ++t) {
    if (is_tissue(line.run.clutter[t])) frequency[t] = line.run.clutter[t].frequency;
  }
}

void LineFolds::describe(const Model& model, const EnvelopeMeter& meter, const Line& line,
                         Index index) {
  const Index begin = stretches_[index].begin;
  const Index end = stretches_[index].end;
  FoldRegion& region = *new (&regions_[index]) FoldRegion;
  const double* frequency = line.frequency;
  const auto rise = array(frequency + begin, end - begin) - frequency[begin];
  region.inside = Tally::from_sums(static_cast<double>(end - begin), frequency[begin], rise.sum(),
                                   rise.square().sum());

  const std::array bordered{begin >= kShortestBorder, line.run.gates - end >= kShortestBorder};
  region.slowest = frequency[JumpTest(model).settled_end(frequency, begin, end - 1)];
  if (bordered[0] && bordered[1]) region.border = Border::no_echo;
  const auto is_wall = [&](Index edge, Index outward) {
    const TissueTest is_tissue(model.echo);
    return std::any_of(kBeyondEdge.begin(), kBeyondEdge.end(), [&](Index gates) {
      return is_tissue(
          line.run.clutter[std::clamp<Index>(edge + outward * gates, 0, line.run.gates - 1)]);
    });
  };
  const bool cluttered = line.run.clutter != nullptr;
  const std::array walled{cluttered && bordered[0] && is_wall(begin, -1),
                          cluttered && bordered[1] && is_wall(end - 1, 1)};
  const bool tissue = walled[0] || walled[1];
  if (tissue) region.border = Border::tissue;
  if (!tissue || walled[0]) region.edge.add(frequency[begin]);
  if (!tissue || walled[1]) region.edge.add(frequency[end - 1]);
  line.previous.compare(
      frequency, end - begin, [&](Index i) { return begin + i; }, line.offsets, region);
  if (!meter.is_useful()) return;
  meter.measure(line.run, frequency, begin, end, envelope_.data());
  region.envelope = EnvelopeLine(meter, 1, [&](const auto& visit) {
    for (Index t = begin; t < end; ++t) visit(envelope_[t], frequency[t]);
  });
}

void LineFolds::link(const Model& model, const Line& line, Index parent, Index index) {
  FoldRegion& region = regions_[index];
  const JumpTest is_jump(model);
  const Stretch before_gap = stretches_[parent];
  const Stretch after_gap = stretches_[index];
  const Index from = is_jump.settled_end(line.frequency, before_gap.end - 1, before_gap.begin);
  const Index to = is_jump.settled_end(line.frequency, after_gap.begin, after_gap.end - 1);
  const auto gap = static_cast<double>(to - from);
  region.parent = parent;
  region.gap = gap / oversampling_of(model.echo);
  region.step = line.frequency[to] - line.frequency[from];
  const double variance = variance_of(model.prior);
  if (is_walk(model.prior)) {
    const double* past_gap = line.frequency + to + 1;
    const bool followed =
        std::adjacent_find(past_gap - (to - from + 1), past_gap, is_jump) == past_gap;
    region.carried_step = followed ? region.step : 0;
    region.carried_variance = variance * gap;
  } else {
    const auto slope = [&](Index a, Index b) {
      return (line.frequency[b] - line.frequency[a]) /
             static_cast<double>(std::max<Index>(b - a, 1));
    };
    const double before = slope(std::max(from - kSlopeGates, before_gap.begin), from);
    const double after = slope(to, std::min(to + kSlopeGates, after_gap.end - 1));
    region.carried_step = gap * (before + after) / 2;
    // Slopes at both ends bridge a gap to within variance * gap^3 / 12, if they agree.
    region.carried_variance =
        (variance * gap + square(after - before)) * gap * gap / 12 + jitter_of(model.prior) * gap;
  }
  region.step_variance = change_in_gap(region, regions_[parent], gap);
}

void LineFolds::apply(const Line& line, Index index, Index begin, Index end) const {
  const FoldRegion& region = regions_[index];
  const Stretch stretch = stretches_[index];
  for (Index t = begin; t < end; ++t) line.frequency[t] += region.shift;
  if (line.trust != nullptr) {
    std::fill(line.trust + begin, line.trust + end, 0.0F);
    std::fill(line.trust + stretch.begin, line.trust + stretch.end,
              static_cast<float>(1 - region.doubt));
  }
  const double* lasting = line.offsets;
  for (Index t = begin; t < end && line.slips != nullptr; ++t) {
    const double slips = std::abs(lasting[t] - lasting[stretch.begin]) + line.slips[t] - lasting[t];
    line.slips[t] = either(region.doubt, wrong_fold_of(slips));
  }
}

}  // namespace freqtrack::detail
