#include "smooth/adaptive_smoother.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "smooth/slants.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kMostRounds = 6;
constexpr int kRiskPasses = 4;
constexpr double kCellsInBlur = 25.9;  // The inverse of the sum of that blur's squared weights.
constexpr int kShareRounds = 8;
constexpr float kLeastShare = 0.02F;
constexpr double kSettled = 0.15;  // The mean squared change in a round, over the variance.

// The factor on the risk's variance term is the first, plus the second over the root of the
// samples.
constexpr double kCaution = 1.2;
constexpr double kSmallSampleCaution = 5;
constexpr double kSharpness = 0.25;  // Nats for each unit of risk; 0.5 would be Bayes's.
// The start errs otherwise than any window does, so a share of it lowers the error of both.
constexpr double kStartShare = 0.5;
constexpr double kSamplesToTrustStart = 250;
// These make 95 % intervals hold where the truth has kinks and specks.
constexpr double kVarianceMargin = 1.5;
constexpr double kUnseenDetail = 0.02;  // Of one reading's variance.

Reach moved(Reach reach, int levels) {
  return {std::clamp(reach.level + levels, Reach::kNone, Reach::kTop), reach.order};
}

}  // namespace

template <class T>
AdaptiveSmoother<T>::AdaptiveSmoother(const Model& model, const FrameShape& shape, Index pulses,
                                      int clutter, Team& team)
    : shape_(shape),
      cells_(shape, model.echo),
      independent_share_(1 / (oversampling_of(model.echo) * line_oversampling_of(model.echo))),
      start_is_fitted_(!model.regimes),
      team_(team),
      reader_(model, shape, pulses, clutter, team),
      smoother_(model.echo, shape, team) {}

template <class T>
void AdaptiveSmoother<T>::smooth(Frame& frame) {
  Window best{{3, 2}, {shape_.lines > 1 ? 2 : Reach::kNone, 1}};
  bool chosen = false;
  const std::vector<double> start(frame.frequency, frame.frequency + shape_.size());
  for (int round = 0; round < kMostRounds; ++round) {
    reader_.read(frame, round == 0, readings_);
    if (readings_.typical_weight == 0) return;
    smoother_.start(readings_);
    if (!chosen) choose_members(best);
    const double change = blend(frame);
    // Readings that were taken far from the result misjudged the risks, too.
    chosen = change < 1;
    if (change < kSettled) break;
  }
  add_lost_detail(frame);
  const double share =
      start_is_fitted_ ? kStartShare / (1 + square(kSamplesToTrustStart / samples_)) : 0;
  for (Index gate = 0; gate < shape_.size(); ++gate) {
    const double back = start[gate] - frame.frequency[gate];
    frame.frequency[gate] += share * back / (1 + square(back) / (9 * frame.variance[gate] + 1e-30));
  }
}

template <class T>
const typename AdaptiveSmoother<T>::Risk& AdaptiveSmoother<T>::risk_of(const Window& window) {
  const auto [place, is_new] = risks_.try_emplace(window);
  Risk& risk = place->second;
  if (!is_new) return risk;
  smoother_.smooth(window);
  risk.by_cell.resize(cells_.count());
  std::vector<double> by_row(cells_.rows());
  const auto penalty = static_cast<T>(2 * caution_);
  team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
    cells_.for_each_gate(
        row, shape_.gates, readings_.begin, readings_.end, [&](Index gate, Index cell) {
          const T miss = readings_.value[gate] - smoother_.estimate[gate];
          risk.by_cell[cell] += static_cast<float>(
              readings_.weight[gate] * (miss * miss + penalty * smoother_.variance[gate]));
        });
    const auto first = risk.by_cell.begin() + row * cells_.columns();
    by_row[row] = std::accumulate(first, first + cells_.columns(), 0.0);
  });
  risk.total = std::accumulate(by_row.begin(), by_row.end(), 0.0);
  return risk;
}

template <class T>
Window AdaptiveSmoother<T>::descend(Window best, const std::vector<double>& slants) {
  const auto take = [&](const Window& other) {
    // The margin keeps rounding from choosing between windows that are as good.
    const bool better = risk_of(other).total < risk_of(best).total * (1 - 1e-5);
    if (better) best = other;
    return better;
  };
  for (bool gained = true; gained;) {
    gained = false;
    for (Reach Window::* direction : {&Window::across, &Window::along}) {
      if (direction == &Window::across && shape_.lines == 1) continue;
      const auto with = [&](Reach reach) {
        Window window = best;
        window.*direction = reach;
        return window;
      };
      for (const int way : {1, -1}) {
        while (take(with(moved(best.*direction, way)))) gained = true;
      }
      gained = take(with({(best.*direction).level, 3 - (best.*direction).order})) || gained;
    }
    for (const double slant : slants) gained = take({best.along, best.across, slant}) || gained;
  }
  return best;
}

template <class T>
void AdaptiveSmoother<T>::choose_members(Window& best) {
  risks_.clear();
  // The risk of few samples is itself noisy, and its least value then follows their speckle.
  const auto read = std::count_if(readings_.weight.begin(), readings_.weight.end(),
                                  [](T weight) { return weight > 0; });
  samples_ = static_cast<double>(read) * independent_share_;
  caution_ = kCaution + kSmallSampleCaution / std::sqrt(samples_ + 1);
  best = descend({best.along, best.across}, {});
  smoother_.smooth(best);
  const std::vector<double> slants = find_slants(shape_, cells_, readings_, smoother_.estimate);
  best = descend(best, slants);

  members_ = {{best}};
  const auto add = [&](const Window& window) {
    const auto is_same = [&](const Member& member) { return member.window.key() == window.key(); };
    if (std::none_of(members_.begin(), members_.end(), is_same)) members_.push_back({window});
  };
  for (const double slant : slants) add({best.along, best.across, slant});
  for (const auto& [along, across] : {std::pair(-2, -2), {-4, -4}, {-3, 1}, {1, -3}}) {
    add({moved(best.along, along), moved(best.across, across), best.slant});
  }
  add({best.along, {Reach::kNone}});
  add({{Reach::kNone}, {Reach::kNone}});
  for (const int levels : {2, 4}) {
    add({moved({best.along.level, 2}, levels), moved(best.across, levels), best.slant});
  }
  share_out();
}

// Each cell's window is drawn from a mixture, whose proportions are fitted by EM. So a window that
// wins only by chance gets next to nothing anywhere.
template <class T>
void AdaptiveSmoother<T>::share_out() {
  const Index count = cells_.count();
  const Risk& common = risk_of(members_[0].window);
  std::vector<float> least(count, 0);
  for (Member& member : members_) {
    member.share = risk_of(member.window).by_cell;
    for (Index cell = 0; cell < count; ++cell) member.share[cell] -= common.by_cell[cell];
    cells_.blur(member.share, kRiskPasses);
    for (Index cell = 0; cell < count; ++cell)
      least[cell] = std::min(least[cell], member.share[cell]);
  }
  using Column = Eigen::Map<Eigen::ArrayXf>;
  const auto column = [&](std::vector<float>& values) { return Column(values.data(), count); };
  const auto nats = static_cast<float>(kCellsInBlur * independent_share_ * kSharpness);
  for (Member& member : members_) {
    column(member.share) = (nats * (column(least) - column(member.share))).max(-30.0F).exp();
  }
  const Eigen::ArrayXf has_data =
      (Eigen::Map<const Eigen::ArrayXf>(common.by_cell.data(), count) > 0).cast<float>();
  std::vector<float> proportion(members_.size(), 1);
  Eigen::ArrayXf inverse(count);
  for (int round = 0;; ++round) {
    inverse.setZero();
    for (std::size_t i = 0; i < members_.size(); ++i)
      inverse += proportion[i] * column(members_[i].share);
    inverse = inverse.inverse();
    if (round == kShareRounds) break;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      // In neighbourhoods, and one more: where the data cannot choose, a blend errs least.
      const float cells = (column(members_[i].share) * inverse * has_data).sum();
      proportion[i] = proportion[i] * cells / static_cast<float>(kCellsInBlur) + 1;
    }
  }
  for (std::size_t i = 0; i < members_.size(); ++i)
    column(members_[i].share) *= proportion[i] * inverse;
  const auto is_idle = [&](Member& member) {
    return (column(member.share) * has_data).maxCoeff() < kLeastShare;
  };
  members_.erase(std::remove_if(members_.begin() + 1, members_.end(), is_idle), members_.end());
  inverse.setConstant(1e-30F);
  for (Member& member : members_) inverse += column(member.share);
  for (Member& member : members_) column(member.share) /= inverse;
}

// The smoother's variance allows for bias on average. Where the readings miss the estimate by more
// than their weights explain, the rest is detail that it has lost.
template <class T>
void AdaptiveSmoother<T>::add_lost_detail(Frame& frame) const {
  std::vector<float> excess(cells_.count());
  std::vector<float> weights(cells_.count());
  std::vector<float> count(cells_.count());
  const auto for_each_gate = [&](const auto& visit) {
    team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
      cells_.for_each_gate(row, shape_.gates, readings_.begin, readings_.end, visit);
    });
  };
  for_each_gate([&](Index gate, Index cell) {
    const double weight = readings_.weight[gate];
    if (weight == 0) return;
    const double miss = square(readings_.value[gate] - frame.frequency[gate]);
    excess[cell] += static_cast<float>(weight * (miss + frame.variance[gate]) - 1);
    weights[cell] += static_cast<float>(weight);
    ++count[cell];
  });
  for (auto* sums : {&excess, &weights, &count}) cells_.blur(*sums, kRiskPasses);
  for_each_gate([&](Index gate, Index cell) {
    if (!(weights[cell] > 0)) return;
    const double lost =
        (std::max(excess[cell], 0.0F) + kUnseenDetail * count[cell]) / weights[cell];
    frame.variance[gate] = static_cast<float>(
        std::min(kVarianceMargin * frame.variance[gate] + lost, kUniformVariance));
  });
}

template <class T>
double AdaptiveSmoother<T>::blend(Frame& frame) {
  std::vector<T> change(shape_.size());
  std::vector<T> squares(shape_.size());
  const auto for_each_gate = [&](Index row, const auto& visit) {
    cells_.for_each_gate(row, shape_.gates, readings_.begin, readings_.end, visit);
  };
  for (const Member& member : members_) {
    smoother_.smooth(member.window);
    team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
      for_each_gate(row, [&](Index gate, Index cell) {
        const T own = smoother_.estimate[gate] - readings_.guide[gate];
        change[gate] += member.share[cell] * own;
        squares[gate] += member.share[cell] * (own * own + smoother_.variance[gate]);
      });
    });
  }
  std::vector<std::array<double, 2>> sums(cells_.rows());
  team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
    for_each_gate(row, [&](Index gate, Index /*cell*/) {
      if (!std::isfinite(squares[gate])) return;
      const double variance =
          std::max<double>(squares[gate] - square(change[gate]), 1e-7 * squares[gate] + 1e-30);
      frame.frequency[gate] += std::clamp(change[gate], T(-0.5), T(0.5));
      frame.variance[gate] = static_cast<float>(std::min(variance, kUniformVariance));
      if (readings_.weight[gate] > 0) {
        sums[row] = {sums[row][0] + std::min(square(change[gate]) / variance, 9.0),
                     sums[row][1] + 1};
      }
    });
  });
  std::array<double, 2> total{0, 1e-9};
  for (const auto& own : sums) total = {total[0] + own[0], total[1] + own[1]};
  return total[0] / total[1];
}

template class AdaptiveSmoother<float>;
template class AdaptiveSmoother<double>;

}  // namespace freqtrack::detail
