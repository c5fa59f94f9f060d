// The patches of a sheet within which the unwrapping can be trusted, and which so get one fold.
//
// Cells are first joined within small blocks. Two patches then merge only if their whole common
// border holds, so that a thin neck or a bridge of specks does not tie two echoes together.
#pragma once

#include <cstdint>
#include <vector>

#include "dealias/cell_grid.hpp"
#include "dealias/local_wind.hpp"

namespace freqtrack::detail {

struct Cell {
  float support = 0;   ///< Its gates with an echo, each by how surely it is placed.
  float velocity = 0;  ///< Their mean, in m/s, before the patch's fold is added.
  float variance = 0;  ///< Of that mean, as a sample of the wind there.
  float line = 0;      ///< Their centre.
  float range = 0;
  float reference = 0;  ///< The caller's; NaN if there is none.
  std::int32_t patch = -1;
  bool measured = false;
  bool is_cut = false;  ///< By the unwrapping.
};

struct Patch {
  std::vector<std::int32_t> cells;
  double support = 0;
  /// Patches that it touches, each with the nats that it costs to give the two different folds.
  std::vector<std::pair<std::int32_t, double>> links;
  bool settled = false;
  double fold = 0;
  double doubt = 0;
};

struct Patchwork {
  CellGrid grid;
  std::vector<Cell> cells;
  std::vector<Patch> patches;
};

Patchwork find_patches(const Scan& scan, const Sheet& sheet, const LocalWind& wind, Team& team);

}  // namespace freqtrack::detail
