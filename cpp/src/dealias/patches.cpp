#include "dealias/patches.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "support/cycles.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kVagueVariance = 0.04F;  // A gate's mean that is this uncertain counts half.
constexpr double kLinkBesideCut = 0.5;
constexpr Index kBlockSide = 8;      // Cells.
constexpr double kLeastSupport = 2;  // Gates, as is the next.
constexpr double kFullSupport = 8;
// In nats. Two patches merge over a border of three full cells.
constexpr double kFullLink = 8;
constexpr double kJoinCells = 3;
constexpr double kMergePatches = 3 * kFullLink;

class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  Index find(Index item) {
    while (parent_[item] != item) item = parent_[item] = parent_[parent_[item]];
    return item;
  }
  void join(Index a, Index b) { parent_[find(a)] = find(b); }

 private:
  std::vector<Index> parent_;
};

struct Link {
  Index from;
  Index to;
  double nats;
};

Cell pool_cell(const Scan& scan, const Sheet& sheet, const LocalWind& wind, const CellGrid& grid,
               Index row, Index column) {
  Cell cell;
  Tally reference;
  // Sums are taken from the cell's corner, where single precision holds them.
  const Index top = row * CellGrid::kSide;
  const Index near = column * CellGrid::kSide;
  const float corner = wind.cycles[top * sheet.shape.gates + near];
  float squares = 0;
  grid.for_each_gate(row, column, [&](Index gate, Index line, Index range) {
    if (wind.echo[gate] == 0) return;
    const float vagueness = wind.variance[gate] * (1 / kVagueVariance);
    const float weight = 1e-6F + wind.echo[gate] / (1 + vagueness * vagueness);
    const float rise = wind.cycles[gate] - corner;
    cell.support += weight;
    cell.velocity += weight * rise;
    squares += weight * rise * rise;
    cell.variance += weight * wind.variance[gate];
    cell.line += weight * static_cast<float>(line - top);
    cell.range += weight * static_cast<float>(range - near);
    if (scan.reference == nullptr) return;
    const double given = scan.reference[sheet.rays[line].index * scan.gates + range];
    if (std::abs(given) < 1e9) reference.add(given, weight);
  });
  if (cell.support == 0) return cell;
  const double count = cell.support;
  const double rise = cell.velocity / count;
  const double variance = cell.variance / count + std::max(squares / count - square(rise), 0.0) / 4;
  // In a sheet of a few rays or gates, a cell that is as full as it can be counts as full.
  const double thinness = static_cast<double>(CellGrid::kSide * CellGrid::kSide) /
                          static_cast<double>(std::min(sheet.shape.lines, CellGrid::kSide) *
                                              std::min(sheet.shape.gates, CellGrid::kSide));
  const auto centre = [&](Index first, float sum, Index size) {
    return std::min(static_cast<float>(first) + sum / cell.support, static_cast<float>(size - 1));
  };
  return {static_cast<float>(count * thinness),
          static_cast<float>((corner + rise) * sheet.period),
          static_cast<float>(variance * square(sheet.period)),
          centre(top, cell.line, sheet.shape.lines),
          centre(near, cell.range, sheet.shape.gates),
          static_cast<float>(reference.count > 0 ? reference.mean : kNaN),
          -1,
          true};
}

/// A cell through which the unwrapping had to cut would tie the two sides together.
bool has_cut(const FrameShape& shape, const LocalWind& wind, const CellGrid& grid, Index row,
             Index column) {
  float longest = 0;
  grid.for_each_gate(row, column, [&](Index gate, Index line, Index range) {
    const float own = wind.cycles[gate];
    if (range > column * CellGrid::kSide)
      longest = std::max(longest, std::abs(own - wind.cycles[gate - 1]));
    if (line > row * CellGrid::kSide)
      longest = std::max(longest, std::abs(own - wind.cycles[gate - shape.gates]));
  });
  return longest > 0.5F;
}

/// Between neighbouring cells: strong if both are full, and the steps over their border short.
std::vector<Link> link_cells(const FrameShape& shape, double period, const LocalWind& wind,
                             const Patchwork& work) {
  const CellGrid& grid = work.grid;
  std::vector<Link> links;
  for (Index cell = 0; cell < grid.shape.size(); ++cell) {
    if (work.cells[cell].support < kLeastSupport) continue;
    const Index line = cell / grid.shape.gates * CellGrid::kSide;
    const Index range = cell % grid.shape.gates * CellGrid::kSide;
    const Index lines = std::min(CellGrid::kSide, shape.lines - line);
    const Index gates = std::min(CellGrid::kSide, shape.gates - range);
    for (const bool across : {false, true}) {
      const Index other = across                        ? grid.shape.across(cell, 1)
                          : range + gates < shape.gates ? cell + 1
                                                        : -1;
      if (other < 0 || work.cells[other].support < kLeastSupport) continue;
      const double rise = std::abs(work.cells[other].velocity - work.cells[cell].velocity) / period;
      double step = 0;
      const Index count = across ? gates : lines;
      for (Index i = 0; i < count; ++i) {
        const Index gate = across ? (line + lines - 1) * shape.gates + range + i
                                  : (line + i) * shape.gates + range + gates - 1;
        const Index next = across ? shape.across(gate, 1) : gate + 1;
        // Between echoes the field is only filled in, and the cells' means must bear it out.
        const bool filled = std::min(wind.echo[gate], wind.echo[next]) < 0.5F;
        step +=
            std::max<double>(std::abs(wind.cycles[next] - wind.cycles[gate]), filled ? rise : 0);
      }
      step /= static_cast<double>(count);
      if (step > 0.5) continue;
      const double fullness =
          std::min(work.cells[cell].support, work.cells[other].support) / kFullSupport;
      links.push_back({cell, other,
                       (work.cells[cell].is_cut || work.cells[other].is_cut ? kLinkBesideCut : 1) *
                           kFullLink * std::min(fullness, 1.0) * square(1 - 2 * step)});
    }
  }
  return links;
}

/// Profiles in time may differ by a fold from one to the next, in all their gates alike. Where they
/// often differ by a good part of one, the count of folds does not get through.
void drop_rough_links(const Scan& scan, const Sheet& sheet, const CellGrid& grid,
                      std::vector<Link>& links) {
  constexpr float kRoughStep = 0.14F;  // In periods; noise alone has 0.25.
  std::vector<float> steps(grid.shape.size());
  std::vector<float> counts(steps.size());
  sheet.shape.for_each_gate([&](Index gate, Index range) {
    const Index line = gate / sheet.shape.gates;
    const Index cell = grid.of(line, range);
    const Index own = sheet.source(scan, line, range);
    const Index before = line > 0 && !sheet.dual ? sheet.source(scan, line - 1, range) : -1;
    if (own < 0 || before < 0) return;
    steps[cell] += static_cast<float>(
        std::abs(wrapped((scan.velocity[own] - scan.velocity[before]) / sheet.period)));
    ++counts[cell];
  });
  grid.blur(steps);
  grid.blur(counts);
  const auto is_rough = [&](const Link& link) {
    return link.to != link.from + 1 &&
           steps[link.from] + steps[link.to] > kRoughStep * (counts[link.from] + counts[link.to]);
  };
  links.erase(std::remove_if(links.begin(), links.end(), is_rough), links.end());
}

/// One link for each pair of sets that touch, with the sum of their nats.
std::vector<Link> between_sets(const std::vector<Link>& links, DisjointSets& sets) {
  std::map<std::pair<Index, Index>, double> sums;
  for (const Link& link : links) {
    const Index from = sets.find(link.from);
    const Index to = sets.find(link.to);
    if (from != to) sums[std::minmax(from, to)] += link.nats;
  }
  std::vector<Link> merged;
  merged.reserve(sums.size());
  for (const auto& [pair, nats] : sums) merged.push_back({pair.first, pair.second, nats});
  return merged;
}

}  // namespace

Patchwork find_patches(const Scan& scan, const Sheet& sheet, const LocalWind& wind, Team& team) {
  const CellGrid grid(sheet.shape);
  Patchwork work{grid, std::vector<Cell>(grid.shape.size()), {}};
  team.for_each(grid.shape.lines, [&](Index row, int /*worker*/) {
    for (Index column = 0; column * CellGrid::kSide < sheet.reach[row * CellGrid::kSide];
         ++column) {
      Cell& cell = work.cells[row * grid.shape.gates + column];
      cell = pool_cell(scan, sheet, wind, grid, row, column);
      cell.is_cut = cell.support >= kLeastSupport && has_cut(sheet.shape, wind, grid, row, column);
    }
  });
  std::vector<Link> links = link_cells(sheet.shape, sheet.period, wind, work);
  if (!has_geometry(scan)) drop_rough_links(scan, sheet, grid, links);
  DisjointSets sets(grid.shape.size());
  const auto block_of = [&](Index cell) {
    return std::pair(cell / grid.shape.gates / kBlockSide, cell % grid.shape.gates / kBlockSide);
  };
  for (const Link& link : links) {
    if (link.nats > kJoinCells && block_of(link.from) == block_of(link.to))
      sets.join(link.from, link.to);
  }
  const double needed =
      std::min(kMergePatches,
               kFullLink / 2 * static_cast<double>(std::min(grid.shape.lines, grid.shape.gates)));
  for (bool merged = true; merged;) {
    links = between_sets(links, sets);
    merged = false;
    for (const Link& link : links) {
      if (link.nats < needed) continue;
      sets.join(link.from, link.to);
      merged = true;
    }
  }
  for (Index cell = 0; cell < grid.shape.size(); ++cell) {
    if (work.cells[cell].support < kLeastSupport) continue;
    std::int32_t& number = work.cells[sets.find(cell)].patch;
    if (number < 0) {
      number = static_cast<std::int32_t>(work.patches.size());
      work.patches.emplace_back();
    }
    work.cells[cell].patch = number;
    work.patches[number].cells.push_back(static_cast<std::int32_t>(cell));
    work.patches[number].support += work.cells[cell].support;
  }
  for (const Link& link : links) {
    const std::int32_t from = work.cells[link.from].patch;
    const std::int32_t to = work.cells[link.to].patch;
    work.patches[from].links.emplace_back(to, link.nats);
    work.patches[to].links.emplace_back(from, link.nats);
  }
  return work;
}

}  // namespace freqtrack::detail
