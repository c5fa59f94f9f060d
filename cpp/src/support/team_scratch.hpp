#pragma once

#include "support/pool.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Calls `work(item, scratch)` for each item. The scratch is `room` floats, which are zeros until a
/// call writes them. Idle threads get none.
template <class Work>
void for_each_with_scratch(Team& team, Index items, Index room, const Work& work) {
  const bool few = items < team.size();
  Scratch<float> scratch((few ? items : team.size()) * room);
  team.for_each(items, [&](Index item, int worker) {
    work(item, scratch.data() + (few ? item : worker) * room);
  });
}

}  // namespace freqtrack::detail
