// Each cell's window is drawn from a mixture, whose proportions are fitted by EM. So a window that
// wins only by chance gets next to nothing anywhere.
#pragma once

#include <algorithm>

#include "simd/elementary.hpp"
#include "smooth/window.hpp"
#include "support/sampling.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

class WindowShares {
  using V = Vec<float>;
  static constexpr Index kW = kLanes<float>;

 public:
  /// Each member's `share` comes as minus its log-likelihood by cell, and `has_data` is one or
  /// zero. All are padded.
  WindowShares(Scratch<Member>& members, const Scratch<float>& has_data, Team& team)
      : members_(members),
        has_data_(has_data),
        team_(team),
        cells_(static_cast<Index>(has_data.size())),
        blocks_(ceil_divide(cells_, kBlock)) {}

  /// Leaves each member's share by cell, and drops those but the first that have none anywhere.
  /// `priors` count as so many neighbourhoods, each of `neighbours` cells.
  void fit(const Scratch<float>& priors, float neighbours) {
    find_likelihoods();
    proportions_ = priors;
    for (int round = 0; round < kRounds; ++round) {
      const Scratch<float> cells = over_cells<Add>();
      for (std::size_t i = 0; i < priors.size(); ++i)
        proportions_[i] = cells[i] / neighbours + priors[i];
    }
    const Scratch<float> most = over_cells<Max>();
    for (auto i = static_cast<Index>(members_.size()) - 1; i > 0; --i) {
      if (most[i] >= kLeastShare) continue;
      members_.erase(members_.begin() + i);
      proportions_.erase(proportions_.begin() + i);
    }
    for_each_block([&](Index begin, Index end) {
      for (Index cell = begin; cell < end; cell += kW) {
        const V inverse = inverse_total(cell);
        for (std::size_t i = 0; i < members_.size(); ++i) {
          float* share = &members_[i].share[cell];
          store(share, proportions_[i] * load(share) * inverse);
        }
      }
    });
  }

 private:
  static constexpr int kRounds = 8;
  static constexpr float kLeastShare = 0.02F;
  static constexpr Index kBlock = 512;  // Cells whose members all stay in the nearest cache.

  template <class Visit>
  void for_each_block(const Visit& visit) {
    team_.for_each(blocks_, [&](Index block, int /*worker*/) {
      visit(block * kBlock, std::min((block + 1) * kBlock, cells_));
    });
  }

  void find_likelihoods() {
    for_each_block([&](Index begin, Index end) {
      for (Index cell = begin; cell < end; cell += kW) {
        V least{};
        for (const Member& member : members_) least = min(least, load(&member.share[cell]));
        for (Member& member : members_)
          store(&member.share[cell], exp(max(least - load(&member.share[cell]), splat(-30.0F))));
      }
    });
  }

  [[nodiscard]] FREQTRACK_INLINE V inverse_total(Index cell) const {
    V total = splat(1e-30F);
    for (std::size_t i = 0; i < members_.size(); ++i)
      total += proportions_[i] * load(&members_[i].share[cell]);
    return 1 / total;
  }

  /// Of each member's posterior, in the cells that have data.
  template <class Operation>
  Scratch<float> over_cells() {
    const auto count = static_cast<Index>(members_.size());
    Scratch<float> by_block(blocks_ * count);
    for_each_block([&](Index begin, Index end) {
      float factors[kBlock];
      for (Index cell = begin; cell < end; cell += kW)
        store(factors + cell - begin, inverse_total(cell) * load(&has_data_[cell]));
      for (Index i = 0; i < count; ++i) {
        const float* share = members_[i].share.data();
        V own{};
        for (Index cell = begin; cell < end; cell += kW)
          own = Operation::combine(own, load(share + cell) * load(factors + cell - begin));
        by_block[begin / kBlock * count + i] = proportions_[i] * across_lanes<Operation>(own)[0];
      }
    });
    for (Index i = static_cast<Index>(by_block.size()) - 1; i >= count; --i)
      by_block[i - count] = Operation::combine(by_block[i - count], by_block[i]);
    by_block.resize(count);
    return by_block;
  }

  Scratch<Member>& members_;
  const Scratch<float>& has_data_;
  Team& team_;
  Index cells_;
  Index blocks_;
  Scratch<float> proportions_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
