// Steps taken the shorter way round do not always sum to zero around a cell of four gates. Adding
// a cycle to an edge carries one unit of that residue from the cell on one side to the cell on the
// other, so the cheapest repair is a flow (Costantini, 1998). It is found by successive shortest
// paths, whose searches stay local because residues come in near pairs.
#include "unwrap/field_unwrap.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>

#include "support/cycles.hpp"
#include "support/pool.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

using Id = std::int32_t;
using Cost = std::int64_t;

constexpr Index kAtOnce = 8;
constexpr float kCostScale = 20;
constexpr float kVarianceFloor = 1e-3F;
constexpr float kWeightWithoutEcho = 0.1F;

/// Each gate starts two edges: to the next gate on its line, and across to the next line.
constexpr Id edge_from(Index gate, bool across) {
  return static_cast<Id>(2 * gate + Index{across});
}
constexpr Index start_of(Id edge) { return edge / 2; }
constexpr bool is_across(Id edge) { return edge % 2 == 1; }

/// Whether the edges from `kAtOnce` gates all go the shorter way round as they stand.
bool are_short(const double* frequency, Index line_step) {
  const auto at = [frequency](Index offset) {
    return Eigen::Map<const Eigen::Array<double, kAtOnce, 1>>(frequency + offset);
  };
  return (at(1) - at(0)).abs().max((at(line_step) - at(0)).abs()).maxCoeff() <= 0.5;
}

/// Cell `gate` has that gate at its first corner. The outside is one more cell, or two in a turn.
class ResidueFlow {
 public:
  explicit ResidueFlow(const FoldedField& field)
      : field_(field),
        shape_(field.shape),
        outside_(static_cast<Id>(shape_.size())),
        cycles_(2 * shape_.size()),
        residue_(shape_.size() + 2),
        shared_(shape_.lines) {
    for (Index line = 0; line < shape_.lines; ++line) {
      if (const Index next = after(line); next >= 0)
        shared_[line] = std::min(field.gates_of(line), field.gates_of(next));
    }
    const Index gates = shape_.gates;
    for (Index line = 0; line < shape_.lines; ++line) {
      const double* own = field.frequency + line * gates;
      const Index inner =
          line > 0 && line + 1 < shape_.lines ? std::min(shared_[line - 1], shared_[line]) : 0;
      for (Index range = 0; range < field.gates_of(line);) {
        // Inside the frame, short steps leave nothing to place.
        while (range > 0 && range + kAtOnce < inner && are_short(own + range, gates))
          range += kAtOnce;
        const Index end = range == 0 ? 1 : std::min(range + kAtOnce, field.gates_of(line));
        for (; range < end; ++range) {
          const bool border = range == 0 || range + 1 >= inner;
          if (border || std::abs(own[range + 1] - own[range]) > 0.5) place_edge(line, range, false);
          if (border || std::abs(own[range + gates] - own[range]) > 0.5)
            place_edge(line, range, true);
        }
      }
    }
  }

  /// Near pairs go first. A long search leaves a wide plain of zero reduced cost, which every later
  /// search from within it would have to cross.
  void cancel_residues() {
    for (Id cell = 0; cell < static_cast<Id>(residue_.size()); ++cell) {
      if (residue_[cell] > 0) sources_.push_back(cell);
    }
    for (std::size_t reach = 16; !sources_.empty(); reach *= 4) {
      const auto is_done = [&](Id cell) {
        while (residue_[cell] > 0 && send_one_unit(cell, reach)) {
        }
        return residue_[cell] == 0;
      };
      sources_.erase(std::remove_if(sources_.begin(), sources_.end(), is_done), sources_.end());
    }
  }

  /// The whole cycles between an edge's two gates.
  [[nodiscard]] int cycles(Index gate, bool across) const {
    return cycles_[edge_from(gate, across)];
  }

 private:
  struct Sides {
    Id gains;  ///< The cell whose residue a cycle on the edge raises.
    Id loses;
  };

  struct Visit {
    Cost potential = 0;
    Cost distance = 0;
    Id search = -1;
    Id by_edge = -1;
  };

  /// These two are -1 if there is no such line.
  [[nodiscard]] Index after(Index line) const {
    return line + 1 < shape_.lines ? line + 1 : shape_.wraps ? 0 : -1;
  }
  [[nodiscard]] Index before(Index line) const {
    return line > 0 ? line - 1 : shape_.wraps ? shape_.lines - 1 : -1;
  }

  [[nodiscard]] Id cell_at(Index line, Index range) const {
    if (range < 0) return outside_ + Id{shape_.wraps};
    return line >= 0 && range + 1 < shared_[line] ? static_cast<Id>(line * shape_.gates + range)
                                                  : outside_;
  }

  [[nodiscard]] Sides sides_of(Index line, Index range, bool across) const {
    if (across) return {cell_at(line, range - 1), cell_at(line, range)};
    return {cell_at(line, range), cell_at(before(line), range)};
  }

  [[nodiscard]] Sides sides_of(Id edge) const {
    const auto gate = static_cast<Id>(start_of(edge));
    const auto gates = static_cast<Id>(shape_.gates);
    return sides_of(gate / gates, gate % gates, is_across(edge));
  }

  void place_edge(Index line, Index range, bool across) {
    if (across ? range >= shared_[line] : range + 1 >= field_.gates_of(line)) return;
    const Index gate = line * shape_.gates + range;
    const double step =
        field_.frequency[across ? shape_.across(gate, 1) : gate + 1] - field_.frequency[gate];
    const Id edge = edge_from(gate, across);
    const int cycles = int{step < -0.5} - int{step > 0.5};
    const Sides sides = sides_of(line, range, across);
    for (const Id side : {sides.gains, sides.loses}) {
      if (side >= outside_ && sides.gains != sides.loses) border_[side - outside_].push_back(edge);
    }
    if (cycles != 0) add_cycles(edge, sides, cycles);
  }

  void add_cycles(Id edge, Sides sides, int cycles) {
    cycles_[edge] = static_cast<std::int16_t>(cycles_[edge] + cycles);
    residue_[sides.gains] += cycles;
    residue_[sides.loses] -= cycles;
  }

  /// What one more cycle in this direction adds to the edge's cost. It is convex in the cycles.
  [[nodiscard]] Cost marginal_cost(Id edge, int direction) const {
    const Index gate = start_of(edge);
    const bool across = is_across(edge);
    const Index other = across ? shape_.across(gate, 1) : gate + 1;
    const float variance = field_.variance[gate] + field_.variance[other] + kVarianceFloor +
                           static_cast<float>(field_.step_variance[Index{across}]);
    float weight = kCostScale / std::sqrt(variance);
    if (std::min(field_.role[gate], field_.role[other]) < Role::echo) weight *= kWeightWithoutEcho;
    const double step = field_.frequency[other] - field_.frequency[gate];
    const int wrap = int{step < -0.5} - int{step > 0.5};
    const double shorter = step + wrap;
    const auto below = static_cast<Cost>(weight);
    const Cost whole_weight = below + Cost{static_cast<float>(below) < weight};
    // Of the two numbers of cycles beyond the shorter way, the one that is not nearer to none.
    const int from = cycles_[edge] - wrap;
    const bool outward = from * direction >= 0;
    const int outer = outward ? from + direction : from;
    // One unit for the cycle itself keeps searches from wandering over free edges.
    Cost cost = whole_weight + 1;
    if (std::abs(outer) == 1 && outer * shorter < 0)
      cost -= static_cast<Cost>(2 * static_cast<double>(whole_weight) * std::abs(shorter));
    return outward ? cost : -cost;
  }

  /// Calls `use(edge, the cell beyond it, the cycles on it that carry a unit there)`.
  template <class Use>
  void for_each_edge(Id cell, const Use& use) const {
    if (cell >= outside_) {
      for (const Id edge : border_[cell - outside_]) {
        const Sides sides = sides_of(edge);
        sides.loses == cell ? use(edge, sides.gains, 1) : use(edge, sides.loses, -1);
      }
      return;
    }
    const Index line = cell / static_cast<Id>(shape_.gates);
    const Index range = cell - line * shape_.gates;
    use(edge_from(cell, false), cell_at(before(line), range), -1);
    use(edge_from(cell, true), cell_at(line, range - 1), 1);
    use(edge_from(cell + 1, true), cell_at(line, range + 1), -1);
    use(edge_from(shape_.across(cell, 1), false), cell_at(after(line), range), 1);
  }

  /// Dijkstra's search, on costs that the potentials keep positive, to the nearest deficit.
  /// It gives up, with -1, after `reach` cells.
  Id find_deficit(Id source, std::size_t reach) {
    heap_ = {{0, source}};
    settled_.clear();
    visits_[source].distance = 0;
    visits_[source].search = ++search_;
    while (true) {
      std::pop_heap(heap_.begin(), heap_.end(), std::greater<>());
      const Cost distance = heap_.back().first;
      const Id cell = heap_.back().second;
      heap_.pop_back();
      if (distance > visits_[cell].distance) continue;
      if (residue_[cell] < 0) return cell;
      // The outside is one cell, but borders many.
      if (settled_.size() + (cell >= outside_ ? border_[cell - outside_].size() / 4 : 0) > reach)
        return -1;
      settled_.push_back(cell);
      for_each_edge(cell, [&](Id edge, Id next, int direction) {
        Visit& visit = visits_[next];
        if (visit.search == search_ && visit.distance <= distance) return;
        const Cost through =
            distance + marginal_cost(edge, direction) + visits_[cell].potential - visit.potential;
        if (visit.search == search_ && visit.distance <= through) return;
        visit = {visit.potential, through, search_, edge};
        heap_.emplace_back(through, next);
        std::push_heap(heap_.begin(), heap_.end(), std::greater<>());
      });
    }
  }

  bool send_one_unit(Id source, std::size_t reach) {
    checkpoint();
    visits_.resize(residue_.size());
    const Id sink = find_deficit(source, reach);
    if (sink < 0) return false;
    for (const Id cell : settled_) {
      visits_[cell].potential += visits_[cell].distance - visits_[sink].distance;
    }
    for (Id cell = sink; cell != source;) {
      const Id edge = visits_[cell].by_edge;
      const Sides sides = sides_of(edge);
      add_cycles(edge, sides, sides.gains == cell ? 1 : -1);
      cell = sides.gains == cell ? sides.loses : sides.gains;
    }
    return true;
  }

  const FoldedField& field_;
  FrameShape shape_;
  Id outside_;
  Id search_ = 0;
  Scratch<std::int16_t> cycles_;
  Scratch<Id> residue_;
  Scratch<Index> shared_;  ///< By line: the gates that the next line has too.
  std::array<Scratch<Id>, 2> border_;
  Scratch<Visit> visits_;
  Scratch<std::pair<Cost, Id>> heap_;
  Scratch<Id> settled_;
  Scratch<Id> sources_;
};

}  // namespace

void unwrap_field(const FoldedField& field) {
  ResidueFlow flow(field);

  flow.cancel_residues();
  const FrameShape& shape = field.shape;
  int line_fold = 0;
  for (Index line = 0, first = 0; line < shape.lines; ++line, first += shape.gates) {
    int fold = line_fold;
    for (Index gate = first; gate < first + field.gates_of(line); ++gate) {
      field.frequency[gate] += fold;
      fold += flow.cycles(gate, false);
    }
    line_fold += flow.cycles(first, true);
  }
}

}  // namespace freqtrack::detail
