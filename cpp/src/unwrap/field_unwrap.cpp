// Steps taken the shorter way round do not always sum to zero around a cell of four gates. Adding
// a cycle to an edge carries one unit of that residue from the cell on one side to the cell on the
// other, so the cheapest repair is a flow (Costantini, 1998). It is found by successive shortest
// paths, whose searches stay local because residues come in near pairs.
#include "unwrap/field_unwrap.hpp"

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

constexpr float kCostScale = 20;
constexpr float kVarianceFloor = 1e-3F;
constexpr float kWeightWithoutEcho = 0.1F;

/// Each gate starts two edges: to the next gate on its line, and across to the next line.
constexpr Id edge_from(Index gate, bool across) {
  return static_cast<Id>(2 * gate + Index{across});
}
constexpr Index start_of(Id edge) { return edge / 2; }
constexpr bool is_across(Id edge) { return edge % 2 == 1; }

/// Cell `gate` has that gate at its first corner. The outside is one more cell, or two in a turn.
class ResidueFlow {
 public:
  explicit ResidueFlow(const FoldedField& field)
      : field_(field),
        shape_(field.shape),
        outside_(static_cast<Id>(shape_.size())),
        cycles_(2 * shape_.size()),
        residue_(shape_.size() + 2) {
    const Index gates = shape_.gates;
    for (Index line = 0; line < shape_.lines; ++line) {
      const double* own = field.frequency + line * gates;
      const bool inner = line > 0 && line + 1 < shape_.lines;
      for (Index range = 0; range < gates; ++range) {
        // Inside the frame, two short steps leave nothing to place.
        while (inner && range > 0 && range + 1 < gates &&
               std::max(std::abs(own[range + 1] - own[range]),
                        std::abs(own[range + gates] - own[range])) <= 0.5)
          ++range;
        for (const bool across : {false, true}) place_edge(line * gates + range, range, across);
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

  [[nodiscard]] Index far_gate(Index gate, Index range, bool across) const {
    if (across) return shape_.across(gate, 1);
    return range + 1 < shape_.gates ? gate + 1 : -1;
  }

  [[nodiscard]] Sides sides_of(Index gate, Index range, bool across) const {
    const auto id = [](Index cell) { return static_cast<Id>(cell); };
    if (across) {
      return {range > 0 ? id(gate - 1) : outside_ + Id{shape_.wraps},
              range + 1 < shape_.gates ? id(gate) : outside_};
    }
    const Index before = shape_.across(gate, -1);
    return {shape_.across(gate, 1) >= 0 ? id(gate) : outside_, before >= 0 ? id(before) : outside_};
  }

  [[nodiscard]] Sides sides_of(Id edge) const {
    return sides_of(start_of(edge), static_cast<Id>(start_of(edge)) % static_cast<Id>(shape_.gates),
                    is_across(edge));
  }

  void place_edge(Index gate, Index range, bool across) {
    const Index other = far_gate(gate, range, across);
    if (other < 0) return;
    const double step = field_.frequency[other] - field_.frequency[gate];
    const Id edge = edge_from(gate, across);
    const int cycles = int{step < -0.5} - int{step > 0.5};
    const Sides sides = sides_of(gate, range, across);
    if (sides.gains >= outside_) border_[sides.gains - outside_].push_back(edge);
    if (sides.loses >= outside_) border_[sides.loses - outside_].push_back(edge);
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
    // One unit for the cycle itself keeps searches from wandering over free edges.
    const double whole_weight = std::ceil(weight);
    const auto cost_at = [&](int cycles) {
      const double shorter = short_step(step);
      const auto extra = static_cast<Cost>(cycles - (int{step < -0.5} - int{step > 0.5}));
      const auto relief = static_cast<Cost>(2 * whole_weight * std::abs(shorter));
      const Cost plain = std::abs(extra) * (static_cast<Cost>(whole_weight) + 1);
      return static_cast<double>(extra) * shorter < 0 ? plain - relief : plain;
    };
    return cost_at(cycles_[edge] + direction) - cost_at(cycles_[edge]);
  }

  template <class Use>
  void for_each_edge(Id cell, const Use& use) const {
    if (cell >= outside_) {
      for (const Id edge : border_[cell - outside_]) use(edge);
      return;
    }
    use(edge_from(cell, false));
    use(edge_from(cell, true));
    use(edge_from(cell + 1, true));
    use(edge_from(shape_.across(cell, 1), false));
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
      for_each_edge(cell, [&](Id edge) {
        const Sides sides = sides_of(edge);
        const Id next = sides.loses == cell ? sides.gains : sides.loses;
        Visit& visit = visits_[next];
        if (visit.search == search_ && visit.distance <= distance) return;
        const Cost through = distance + marginal_cost(edge, sides.loses == cell ? 1 : -1) +
                             visits_[cell].potential - visit.potential;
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
  double line_fold = 0;
  for (Index first = 0; first < shape.size(); first += shape.gates) {
    double fold = line_fold;
    for (Index gate = first; gate < first + shape.gates; ++gate) {
      field.frequency[gate] += fold;
      fold += flow.cycles(gate, false);
    }
    line_fold += flow.cycles(first, true);
  }
}

}  // namespace freqtrack::detail
