#include "fold/line_anchor.hpp"

#include "fold/slips.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kShortestGap = 4;  // Fewer gates without an echo are a dropout, not a wall.

/// Calls `visit(begin, end)` for each run of gates that lack an echo.
template <class Visit>
void for_each_gap(const Role* role, Index gates, const Visit& visit) {
  for (Index t = 0; t < gates; ++t) {
    const Index begin = t;
    while (t < gates && role[t] < Role::echo) ++t;
    if (t > begin) visit(begin, t);
  }
}

void mark_edges(Role* role, Index gates) {
  if (std::find(role, role + gates, Role::echo) == role + gates) {
    std::replace(role, role + gates, Role::valid, Role::echo);
  }
  for (const Index shortest : {kShortestGap, Index{1}}) {
    for_each_gap(role, gates, [&](Index begin, Index end) {
      if (end - begin < shortest && begin > 0 && end < gates) return;
      if (begin > 0) role[begin - 1] = Role::edge;
      if (end < gates) role[end] = Role::edge;
    });
    if (std::find(role, role + gates, Role::edge) != role + gates) return;
  }
  if (role[0] == Role::echo) role[0] = role[gates - 1] = Role::edge;
}

}  // namespace

void anchor_line(const Anchoring& line, Role* role, Index gates) {
  Index done = 0;   // Gates before this one are shifted.
  Index begin = 0;  // Of the stretch that is next.
  std::optional<double> shift;
  // A stretch on which the anchor is silent follows its neighbour.
  const auto close_stretch = [&](Index end) {
    const auto own = line.shift(end - begin, [&](Index i) { return begin + i; });
    if (own) shift = own;
    begin = end;
    for (; shift && done < end; ++done) line.frequency[done] += *shift;
  };
  if (line.by_median()) {
    mark_edges(role, gates);
    for_each_gap(role, gates, [&](Index first, Index end) {
      if (end - first >= kShortestGap && first > 0 && end < gates) close_stretch((first + end) / 2);
    });
  }
  close_stretch(gates);
  if (!shift && line.anchor.kind != Anchor::Kind::first) {
    anchor_line({Anchor{Anchor::Kind::first}, line.frequency, role, line.offsets}, role, gates);
  }
}

void lasting_slips(const double* slips, Index gates, double* lasting) {
  lasting[gates - 1] = slips[gates - 1];
  for (Index t = gates - 2; t >= 0; --t) lasting[t] = std::min(slips[t], lasting[t + 1]);
}

void slips_to_probabilities(const Anchoring& line, const double* std, Index gates, double* slips) {
  const auto is_valid = [](Role role) { return role != Role::invalid; };
  const Index first = std::find_if(line.role, line.role + gates, is_valid) - line.role;
  if (first == gates) return;
  double* lasting = line.offsets;
  lasting_slips(slips, gates, lasting);

  Index pin = first;
  double at_pin = 0;
  if (line.anchor.kind == Anchor::Kind::first) {
    const double offset = line.frequency[first] - line.anchor.frequency;
    at_pin = slip_variance_of(beyond_half_cycle(offset, std[first]));
  } else if (line.anchor.kind == Anchor::Kind::center) {
    Index to_middle = std::count_if(line.role, line.role + gates, is_valid) / 2;
    while (to_middle > 0) to_middle -= static_cast<Index>(is_valid(line.role[++pin]));
  }
  const auto next_anchored = [&](Index t) {
    while (t < gates && !line.agrees_at(t)) ++t;
    return t;
  };
  Index ahead = line.by_median() ? next_anchored(0) : gates;
  if (ahead < gates) pin = ahead;
  for (Index t = 0; t < gates; ++t) {
    if (t == ahead) {
      pin = t;
      ahead = next_anchored(t + 1);
    }
    double distance = std::abs(lasting[t] - lasting[pin]);
    if (ahead < gates) distance = std::min(distance, lasting[ahead] - lasting[t]);
    slips[t] = wrong_fold_of(at_pin + distance + slips[t] - lasting[t]);
  }
}

}  // namespace freqtrack::detail
