// A sample's segments through a model's law and chain.
#pragma once

#include <optional>
#include <vector>

#include "chain/marginals.hpp"
#include "fit/sample.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Calls `use(index of the segment, chain, statistics, marginals)` for the first `count`, on
/// the team's threads.
template <class T, class Use>
void for_each_posterior(const Sample& sample, Index count, const Model& model,
                        const LawSettings& settings, Team& team, const Use& use) {
  const auto law = make_echo_law<T>(model.echo, settings);
  const auto chain = make_chain<T>(model.prior, settings.grid);
  std::vector<std::optional<std::pair<GateStatistics<T>, Marginals<T>>>> workers(team.size());
  team.for_each(count, [&](Index index, int worker) {
    auto& slot = workers[worker];
    auto& [statistics, marginals] =
        slot ? *slot
             : slot.emplace(law->make_statistics(sample.longest()),
                            Marginals<T>(settings.grid, *chain, sample.longest()));
    law->measure(sample.run(sample.segments[index]), statistics);
    marginals.infer(*law, statistics, *chain);
    use(index, *chain, statistics, marginals);
  });
}

}  // namespace freqtrack::detail
