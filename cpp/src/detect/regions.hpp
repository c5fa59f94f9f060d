// Where a frame holds echoes, and their connected components once short gaps are bridged.
#pragma once

#include <cstdint>

#include "samples/frame.hpp"
#include "support/pool.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Gates this near an echo belong to its region, so a gap of twice as many is bridged.
inline constexpr std::uint8_t kBridge = 4;

/// Gates near an echo are refined. Invalid ones take part only to carry the penalty over a gap.
inline bool takes_part(Role role, std::uint8_t distance) {
  return distance <= (role == Role::invalid ? 2 : kBridge);
}

inline bool takes_part(const Frame& frame, Index gate) {
  return takes_part(frame.role[gate], frame.distance[gate]);
}

/// Adds the neighbours' evidence to each gate's odds, and marks the echoes and their edges.
/// Gates that may hold a faint one get a distance of zero.
void find_echoes(Frame& frame, const FieldModel& model, Team& team);

/// Marks the echoes that border other gates.
void mark_edges(Frame& frame);

class Regions {
 public:
  Regions() = default;

  /// Sets the frame's distances too, up to `bridge`.
  explicit Regions(Frame& frame, std::uint8_t bridge = kBridge);

  [[nodiscard]] Index count() const { return count_; }
  /// Gates outside all regions go with the nearest.
  [[nodiscard]] Index of(Index gate) const { return nearest_[gate]; }

  /// Each gate's region, numbered in the order of their first gates; -1 if invalid or in none.
  void write_labels(const Frame& frame, std::int32_t* out) const;

 private:
  void label(const FrameShape& shape, Index seed, std::int32_t region, std::uint8_t* open);

  Scratch<std::int32_t> nearest_;
  std::int32_t count_ = 0;
};

}  // namespace freqtrack::detail
