#include "smooth/window_choice.hpp"

#include <algorithm>
#include <cmath>

#include "smooth/slants.hpp"
#include "smooth/window_shares.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

// The risk of few samples is itself noisy, and its least value then follows their speckle. So the
// factor on its variance term is the first, plus the second over the root of the samples.
constexpr double kCaution = 1.2;
constexpr double kSmallSampleCaution = 5;
// In units of risk. No flow is quite even, so a longer reach must gain something.
constexpr double kGainToReachFarther = 1;
constexpr double kNearlyAsGood = 20;
// Nats for each unit of risk, in a neighbourhood and overall; 0.5 would be Bayes's.
constexpr double kLocalSharpness = 0.25;
constexpr double kOverallSharpness = 0.05;
constexpr double kLeastPrior = 0.01;

}  // namespace

template <class T>
WindowChoice<T>::WindowChoice(const Readings<T>& readings, Cells<T>& cells,
                              WindowSmoother<T>& smoother)
    : readings_(readings),
      cells_(cells),
      smoother_(smoother),
      caution_(kCaution +
               kSmallSampleCaution / std::sqrt(readings.count * cells.independent_share() + 1)) {}

template <class T>
const typename WindowChoice<T>::Risk& WindowChoice<T>::risk_of(const Window& window) {
  const auto [entry, is_new] = risks_.try_emplace(window);
  Risk& risk = entry->second;
  if (!is_new) return risk;
  smoother_.smooth(window);
  const auto penalty = static_cast<T>(2 * caution_);
  const auto share = static_cast<T>(cells_.independent_share());
  const T* estimate = smoother_.estimate();
  risk.by_cell = std::move(cells_.template sum<1>([&](Index place, Vec<T>* sums) {
    const Vec<T> miss = load(&readings_.value[place]) - load(estimate + place);
    sums[0] += share * load(&readings_.weight[place]) *
               (miss * miss + penalty * smoother_.variance(place));
  })[0]);
  risk.total = total_of(risk.by_cell);
  return risk;
}

template <class T>
Window WindowChoice<T>::descend(Window best) {
  const auto take = [&](const Window& other) {
    const bool farther =
        other.along.level + other.across.level > best.along.level + best.across.level;
    // The factor keeps rounding from choosing between windows that are as good.
    const double to_beat = risk_of(best).total * (1 - 1e-5) - (farther ? kGainToReachFarther : 0);
    const bool better = risk_of(other).total < to_beat;
    if (better) best = other;
    return better;
  };
  for (bool gained = true; gained;) {
    gained = false;
    for (Reach Window::* direction : {&Window::across, &Window::along}) {
      if (direction == &Window::across && readings_.shape.lines == 1) continue;
      const auto with = [&](Reach reach) {
        Window window = best;
        window.*direction = reach;
        return window;
      };
      for (const int way : {1, -1}) {
        while (take(with((best.*direction).moved(way)))) gained = true;
      }
      gained = take(with({(best.*direction).level, 3 - (best.*direction).order})) || gained;
    }
    for (const double slant : slants_) gained = take({best.along, best.across, slant}) || gained;
  }
  return best;
}

template <class T>
Window WindowChoice<T>::find_best(const Window& start) {
  // A start that is slanted comes from a search which has been through the upright windows.
  Window best = start.slant != 0 ? start : descend(start);
  if (may_slant(readings_.shape)) smoother_.smooth(best);
  slants_ = find_slants(cells_, readings_, smoother_.estimate());
  best.slant = *std::min_element(slants_.begin(), slants_.end(), [&](double a, double b) {
    return std::abs(a - start.slant) < std::abs(b - start.slant);
  });
  return descend(best);
}

template <class T>
Scratch<Member> WindowChoice<T>::members_around(const Window& best) {
  Scratch<Member> members{{best}};
  const auto add = [&](const Window& window) {
    const auto is_same = [&](const Member& member) { return member.window.key() == window.key(); };
    if (std::none_of(members.begin(), members.end(), is_same)) members.push_back({window});
  };
  for (const auto& [window, risk] : risks_) {
    if (risk.total < risk_of(best).total + kNearlyAsGood) add(window);
  }
  for (const double slant : slants_) add({best.along, best.across, slant});
  add({best.along, {Reach::kNone}});
  for (const int levels : {-1, -3})
    add({best.along.moved(levels), best.across.moved(levels), best.slant});
  add({{Reach::kNone}, {Reach::kNone}});
  add({Reach{best.along.level, 2}.moved(3), best.across.moved(3), best.slant});
  share_out(members);
  // Those that share a pass along the gates then follow each other.
  std::sort(members.begin() + 1, members.end(),
            [](const Member& a, const Member& b) { return a.window < b.window; });
  return members;
}

template <class T>
void WindowChoice<T>::share_out(Scratch<Member>& members) {
  constexpr double kCells = Cells<T>::cells_in_blur(kRiskPasses);
  const Index count = cells_.count();
  const Risk& common = risk_of(members[0].window);
  Scratch<float> has_data(padded(count));
  for (Index cell = 0; cell < count; ++cell) has_data[cell] = common.by_cell[cell] > 0 ? 1 : 0;
  Scratch<float> priors;
  Scratch<const float*> risks;
  for (Member& member : members) {
    const Risk& risk = risk_of(member.window);
    priors.push_back(static_cast<float>(
        kLeastPrior + std::exp(std::min(kOverallSharpness * (common.total - risk.total), 10.0))));
    risks.push_back(risk.by_cell.data());
    member.share.resize(padded(count));
  }
  const auto nats_of = [&](Index i) {
    float* nats = members[i].share.data();
    for (Index cell = 0; cell < count; ++cell)
      nats[cell] = static_cast<float>(kCells * kLocalSharpness) * (risks[i][cell] - risks[0][cell]);
    return nats;
  };
  cells_.blur(static_cast<Index>(members.size()), nats_of, kRiskPasses);
  WindowShares(members, has_data, cells_.team()).fit(priors, static_cast<float>(kCells));
}

template class WindowChoice<float>;
template class WindowChoice<double>;

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
