// The one whole number for a connected set of gates: a line, a stretch of one, or a region.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/options.hpp"
#include "model/parts.hpp"
#include "samples/role.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// A line or a frame, as the anchor sees it.
struct Anchoring {
  Anchor anchor;  ///< Its kind is settled, and its reference starts at this line or frame.
  double* frequency = nullptr;
  const Role* role = nullptr;
  double* offsets = nullptr;  ///< Scratch, one a gate.

  /// What the anchor says that this gate's frequency is near; NaN if nothing.
  [[nodiscard]] double target(Index gate) const {
    if (anchor.kind == Anchor::Kind::edge) return role[gate] == Role::edge ? 0 : kNaN;
    const double known = anchor.reference[gate];
    return std::isfinite(known) ? known : kNaN;
  }

  /// The cycles to add to gates `gate_of(0)` to `gate_of(count - 1)`, if the anchor bears on them.
  /// Gates without an echo are used only if it bears on none that has one.
  template <class GateOf>
  [[nodiscard]] std::optional<double> shift(Index count, const GateOf& gate_of) const {
    for (const Role least : {Role::echo, Role::valid, Role::invalid}) {
      Index used = 0;
      double sum = 0;
      for (Index i = 0; i < count; ++i) {
        const Index gate = gate_of(i);
        if (anchor.kind == Anchor::Kind::first) {
          if (role[gate] != Role::invalid) return -fold_of(frequency[gate] - anchor.frequency);
        } else if (role[gate] >= least && anchor.kind == Anchor::Kind::center) {
          sum += frequency[gate];
          ++used;
        } else if (role[gate] >= least && !std::isnan(target(gate))) {
          offsets[used++] = frequency[gate] - target(gate);
        }
      }
      if (used == 0) continue;
      if (anchor.kind == Anchor::Kind::center) return -fold_of(sum / static_cast<double>(used));
      std::nth_element(offsets, offsets + used / 2, offsets + used);
      return -fold_of(offsets[used / 2]);
    }
    return std::nullopt;
  }

  /// Whether this gate, once shifted, is in its target's fold. For `edge` and `reference`.
  [[nodiscard]] bool agrees_at(Index gate) const {
    return std::abs(frequency[gate] - target(gate)) < 0.5;
  }

  [[nodiscard]] bool by_median() const {
    return anchor.kind == Anchor::Kind::edge || anchor.kind == Anchor::Kind::reference;
  }
};

/// The anchor of the line or frame that starts at this gate. `papers` is the paper's rule for it.
inline Anchor settled(Anchor anchor, const Echo& echo, Anchor::Kind papers, Index first_gate) {
  if (anchor.kind == Anchor::Kind::automatic) {
    const bool plain = std::holds_alternative<Cisoid>(echo) && !background_of(echo);
    anchor.kind = plain || anchor.frequency != 0 ? papers : Anchor::Kind::evidence;
  }
  if (anchor.kind == Anchor::Kind::reference) anchor.reference += first_gate;
  return anchor;
}

inline bool weighs_evidence(const Anchor& anchor) { return anchor.kind >= Anchor::Kind::evidence; }

}  // namespace freqtrack::detail
