#include "fold/fold_choice.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "fold/tissue.hpp"
#include "simd/baseline_arrays.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {
namespace {

using ByFold = FoldRegion::ByFold;
constexpr Index kReach = FoldRegion::kReach;
constexpr Index kFolds = 2 * kReach + 1;

// Deviations, in cycles per pulse.
constexpr double kFrameToFrame = 0.2;    // Of the change in a region between two frames.
constexpr double kAcrossGap = 0.15;      // Of the step across even the shortest gap.
constexpr double kUnknownDensity = 0.3;  // Of a frequency that could be anywhere in three folds.
// After this many independent gates without an echo, a quarter of all regions start anew.
constexpr double kForgettingGap = 200;
constexpr double kWallsGap = 8;  // The room that two walls take.

constexpr double kNegligible = 40;  // Nats. Most folds are this unlikely, and then cost nothing.

double gaussian(double x, double variance) {
  if (square(x) > 2 * kNegligible * variance) return 0;
  return std::exp(-square(x) / (2 * variance)) / std::sqrt(2 * kPi * variance);
}

/// A value for each fold, and a few more to fill the vectors.
using Folds = Eigen::Array<float, round_up(kFolds, 4), 1>;

/// A frequency in each of the region's folds.
Folds in_each_fold(const FoldRegion& region, double frequency) {
  static const Folds offsets = Folds::LinSpaced(0, Folds::SizeAtCompileTime - 1) - float{kReach};
  return offsets + static_cast<float>(frequency + region.middle_shift);
}

/// exp(-nats). Its floor keeps products of two out of the slow, denormal range.
Folds decay(const Folds& nats) {
  Folds values = -nats.min(static_cast<float>(kNegligible));
  exp_each(values.data(), values.size());
  return values;
}

Folds soft_step(const Folds& x) { return 1 / (1 + decay(x.max(static_cast<float>(-kNegligible)))); }

Folds at_rest_density(const Folds& frequency) {
  constexpr auto kDeviation = static_cast<float>(kAtRest);
  return decay(frequency.square() * (0.5F / (kDeviation * kDeviation))) *
         (1 / (kDeviation * std::sqrt(static_cast<float>(2 * kPi))));
}

/// A PRF is chosen so that slow flow does not alias. So it is at rest, or anywhere within Nyquist,
/// or seldom beyond.
Folds slow_density(const Folds& frequency) {
  const Folds within = soft_step(40 * (0.5F - frequency.abs()));
  return 0.4F * at_rest_density(frequency) + 0.5F * within +
         0.1F * 0.5F / (1 + frequency.abs()).square();
}

/// A vessel's edge is of one speed all round, and its inside bulges away from that.
double wall_probability(const FoldRegion& region) {
  if (region.edge.count < 2 && region.border != Border::tissue) return 0;
  const double bulge = std::abs(region.inside.mean - region.edge.mean);
  // Few edge gates agree by chance, too.
  const double scatter = std::sqrt(region.edge.variance()) + 0.04 + 0.15 / region.edge.count;
  const double shape = std::min(square(bulge / scatter), 50.0);
  constexpr std::array<double, 3> kOdds{0.1, 2, 10};  // By border.
  const double odds = kOdds[static_cast<int>(region.border)] *
                      (region.border == Border::tissue ? shape + 0.3 : shape);
  return region.edge.count > 0 ? odds / (1 + odds) : 0;
}

/// The echo ends at the wall, or else where a mask or the clutter hides the slower flow. Either way
/// its edge does not run against its inside.
Folds wall_density(const FoldRegion& region) {
  const double bulge = region.inside.mean - region.edge.mean;
  const Folds edge = in_each_fold(region, region.edge.mean) * (std::signbit(bulge) ? -1.0F : 1.0F);
  const auto hidden = static_cast<float>(2 * kAtRest + (region.border == Border::tissue ? 1 : 0.4) *
                                                           std::abs(bulge));
  const Folds onward = soft_step(edge * static_cast<float>(3 / kAtRest));
  return 0.3F * at_rest_density(edge) + 0.69F / hidden * onward * decay(edge.abs() / hidden) +
         0.01F * slow_density(edge);
}

Folds fresh_density(const FoldRegion& region) {
  // The frame before has had the preference for slow flow, which must not count with every frame.
  const auto known = static_cast<float>(0.97 * region.previous_overlap);
  const Folds open = (1 - known) * slow_density(in_each_fold(region, region.slowest)) +
                     known * static_cast<float>(kUnknownDensity);
  const auto walls = static_cast<float>(region.walls);
  return walls > 0 ? Folds((1 - walls) * open + walls * wall_density(region)) : open;
}

double previous_likelihood(const FoldRegion& region, double shift) {
  if (region.previous_overlap == 0) return kUnknownDensity;
  const auto if_off_by = [&](double cycles) {
    return gaussian(region.rise_since_previous + shift + cycles, square(kFrameToFrame));
  };
  const double followed = (1 - region.previous_doubt) * if_off_by(0) +
                          region.previous_doubt * (if_off_by(-1) + if_off_by(1)) / 2;
  const double overlap = 0.99 * region.previous_overlap;
  return overlap * followed + (1 - overlap) * kUnknownDensity;
}

double restart_probability(const FoldRegion& region, const FoldRegion& parent) {
  const double room = square(region.gap) / (square(region.gap) + square(kWallsGap));
  return either(0.5 * region.gap / (region.gap + kForgettingGap),
                0.9 * room * region.walls * parent.walls);
}

/// Of the region's shift over its parent's: the step that was expected, or none.
double link_density(const FoldRegion& region, double extra) {
  const double level = gaussian(region.step + extra, square(kAcrossGap) + region.step_variance);
  if (!std::isfinite(region.carried_variance)) return level;
  const double carried = gaussian(region.step + extra - region.carried_step,
                                  square(kAtRest) + region.carried_variance);
  const double sure = square(kAtRest) / (square(kAtRest) + region.carried_variance);
  return (0.7 + 0.29 * sure) * carried + (0.3 - 0.29 * sure) * level;
}

double shift_at(const FoldRegion& region, Index fold) {
  return region.middle_shift + static_cast<double>(fold - kReach);
}

void normalize(ByFold& values) {
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  const double scale = 1 / total;
  for (double& value : values) value = total > 1e-300 ? value * scale + 1e-30 : 1.0 / kFolds;
}

Index best_fold(const ByFold& values) {
  return std::max_element(values.begin(), values.end()) - values.begin();
}

void link_to(const FoldRegion& parent, FoldRegion& region) {
  region.restart = restart_probability(region, parent);
  for (Index i = 0; i < 2 * kFolds - 1; ++i) {
    const auto extra = static_cast<double>(i - kFolds + 1);
    region.link[i] = (1 - region.restart) *
                     link_density(region, region.middle_shift - parent.middle_shift + extra);
  }
}

/// The density of the region at one fold, given its parent's.
double transition(const FoldRegion& region, Index parent_fold, Index fold) {
  return region.link[fold - parent_fold + kFolds - 1] + region.restart * region.prior[fold];
}

/// The region's belief, given what all the others say of its parent.
ByFold belief_given(const ByFold& parent, const FoldRegion& region) {
  ByFold belief{};
  for (Index p = 0; p < kFolds; ++p) {
    for (Index fold = 0; fold < kFolds; ++fold)
      belief[fold] += parent[p] * transition(region, p, fold);
  }
  for (Index fold = 0; fold < kFolds; ++fold) belief[fold] *= region.evidence[fold];
  normalize(belief);
  return belief;
}

/// The folds considered lie around the slowest, unless the track has been carried far from it.
double middle_shift(const FoldRegion& region, const FoldRegion* parent) {
  const double slow = -fold_of(region.slowest);
  double carried = slow;
  if (region.previous_overlap > 0.5) {
    carried = -fold_of(region.rise_since_previous);
  } else if (parent != nullptr) {
    const double level = -fold_of(region.step);
    const double expected = fold_of(region.carried_step - region.step);
    carried = shift_at(*parent, best_fold(parent->belief)) +
              (link_density(region, level) > link_density(region, expected) ? level : expected);
  }
  return std::abs(carried - slow) < kReach ? slow : carried;
}

void weigh_folds(FoldRegion& region) {
  const std::array<double, 3> priors = region.envelope.priors();
  const Folds fresh = fresh_density(region);
  for (Index fold = 0; fold < kFolds; ++fold) {
    const double shift = shift_at(region, fold);
    region.prior[fold] = fresh[fold];
    region.evidence[fold] = previous_likelihood(region, shift);
    if (!region.envelope.is_informative()) continue;
    const std::array<double, 3> likelihoods = region.envelope.likelihoods(shift);
    region.evidence[fold] *=
        std::inner_product(priors.begin(), priors.end(), likelihoods.begin(), 0.0);
  }
  normalize(region.evidence);
}

ByFold root_belief(const FoldRegion& region) {
  ByFold belief{};
  for (Index fold = 0; fold < kFolds; ++fold) {
    belief[fold] = region.prior[fold] * region.evidence[fold];
  }
  normalize(belief);
  return belief;
}

}  // namespace

void Reversal::add(const std::array<double, 3>& likelihoods) {
  const auto millinats_over = [&](EnvelopeLine::Motion other) {
    const double nats = std::log(likelihoods[EnvelopeLine::against_phase] / likelihoods[other]);
    return std::isnan(nats) ? 0 : std::llround(1e3 * std::clamp(nats, -20.0, 20.0));
  };
  const std::int64_t direction = millinats_over(EnvelopeLine::with_phase);
  (direction > 0 ? against_ : with_) += std::abs(direction);
  moving_ += millinats_over(EnvelopeLine::none);
}

void Reversal::reset() { against_ = with_ = moving_ = 0; }

bool Reversal::found() const {
  constexpr std::int64_t kSure = 3000;
  // An echo that moves sideways along the gates goes both ways, and regions then disagree.
  return against_ > kSure + 3 * with_ && moving_ > kSure;
}

void choose_folds(FoldRegion* regions, Index count, Reversal& reversal) {
  FoldRegion* const end = regions + count;
  for (FoldRegion* region = regions; region < end; ++region) {
    const FoldRegion* parent = region->parent >= 0 ? regions + region->parent : nullptr;
    region->walls = wall_probability(*region);
    region->middle_shift = middle_shift(*region, parent);
    weigh_folds(*region);
    if (parent != nullptr) link_to(*parent, *region);
    region->belief =
        parent != nullptr ? belief_given(parent->belief, *region) : root_belief(*region);
  }
  for (FoldRegion* region = end; region-- > regions;) {
    if (region->parent < 0) continue;
    FoldRegion& parent = regions[region->parent];
    for (Index p = 0; p < kFolds; ++p) {
      region->upward[p] = 0;
      for (Index fold = 0; fold < kFolds; ++fold) {
        region->upward[p] += transition(*region, p, fold) * region->evidence[fold];
      }
    }
    normalize(region->upward);
    for (Index p = 0; p < kFolds; ++p) parent.evidence[p] *= region->upward[p];
    normalize(parent.evidence);
  }
  for (FoldRegion* region = regions; region < end; ++region) {
    if (region->parent < 0) {
      region->belief = root_belief(*region);
    } else {
      const FoldRegion& parent = regions[region->parent];
      ByFold others{};
      for (Index p = 0; p < kFolds; ++p) others[p] = parent.belief[p] / region->upward[p];
      region->belief = belief_given(others, *region);
    }
    const Index best = best_fold(region->belief);
    region->shift = shift_at(*region, best);
    region->doubt = std::max(1 - region->belief[best], 0.0);
    if (region->envelope.is_informative())
      reversal.add(region->envelope.likelihoods(region->shift));
  }
}

}  // namespace freqtrack::detail
