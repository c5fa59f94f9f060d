#include "dealias/patch_folds.hpp"

#include <algorithm>
#include <map>

#include "dealias/integer_search.hpp"
#include "dealias/velocity_law.hpp"
#include "samples/borders.hpp"
#include "support/pyramid.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

// A departure from the predicted wind is averaged over this many gates, and halves over so many
// cells.
constexpr double kAveragedGates = 32;
constexpr double kFadingCells = 6;
constexpr double kNearestShare = 0.1;  // Of the local variance, beside a settled cell.
// The dense solve grows as the cube of the samples.
constexpr Index kSamples = 240;
constexpr Index kMoreSamplesALayer = 60;
constexpr Index kMostSamples = 1000;
constexpr Index kFirstSamples = 500;
constexpr double kSettledDoubt = 1e-4;     // The share of the gates in doubt that needs no more.
constexpr double kLeastLargeSupport = 12;  // Gates.

struct Member {
  Layer* layer;
  std::int32_t number;

  [[nodiscard]] Patch& patch() const { return layer->work.patches[number]; }
};

Place place_of(const Layer& layer, const Cell& cell) {
  return place_of(layer.scan, layer.sheet, cell.line, cell.range);
}

std::vector<Member> largest_patches(std::vector<Layer>& layers, Index most) {
  std::vector<Member> members;
  for (Layer& layer : layers) {
    for (std::size_t i = 0; i < layer.work.patches.size(); ++i)
      members.push_back({&layer, static_cast<std::int32_t>(i)});
  }
  std::stable_sort(members.begin(), members.end(),
                   [](Member a, Member b) { return a.patch().support > b.patch().support; });
  Index count = std::min<Index>(most, static_cast<Index>(members.size()));
  while (count > 1 && members[count - 1].patch().support < kLeastLargeSupport) --count;
  members.resize(count);
  return members;
}

/// Spread evenly over each patch. A small one gets more than its share by area.
std::vector<WindSample> draw_samples(const std::vector<Member>& members, Index budget) {
  double total = 0;
  for (const Member& member : members) total += std::pow(member.patch().support, 0.7);
  std::vector<WindSample> samples;
  const auto spare = static_cast<double>(budget - static_cast<Index>(members.size()));
  for (std::size_t i = 0; i < members.size(); ++i) {
    const Layer& layer = *members[i].layer;
    const Patch& patch = members[i].patch();
    const auto cells = static_cast<Index>(patch.cells.size());
    const Index count =
        std::min(cells, 1 + static_cast<Index>(spare * std::pow(patch.support, 0.7) / total));
    for (Index n = 0; n < count; ++n) {
      // Cells run line by line, so the golden ratio spreads the choice along the lines too.
      const Index first = n * cells / count;
      const Index span = (n + 1) * cells / count - first;
      const double share = 0.5 + 0.618034 * static_cast<double>(n);
      const Index middle =
          first + static_cast<Index>((share - std::floor(share)) * static_cast<double>(span));
      const Cell& cell = layer.work.cells[patch.cells[middle]];
      samples.push_back({place_of(layer, cell), cell.velocity, cell.variance, layer.sheet.period,
                         static_cast<Index>(i)});
      if (n % 4 != 0 || std::isnan(cell.reference)) continue;
      samples.push_back({place_of(layer, cell), cell.reference, kReferenceVariance / 4, 0, -1});
    }
  }
  return samples;
}

/// Over that of the troposphere's winds.
double wind_strength(const std::vector<Member>& members) {
  if (members.empty()) return 1;
  const Scan& scan = members[0].layer->scan;
  // Without geometry it may be no weather at all, and only the period gives the scale.
  constexpr double kUsualPeriod = 32;  // m/s
  if (!has_geometry(scan)) return std::min(members[0].layer->sheet.period / kUsualPeriod, 1.0);
  // A beam that looks steeply down is on an aircraft, whose speed it may measure too.
  constexpr double kStrengthOfFlight = 8;
  const std::vector<Ray>& rays = members[0].layer->sheet.rays;
  const auto looks_down = [](const Ray& ray) { return ray.direction.z() < -0.5; };
  return std::any_of(rays.begin(), rays.end(), looks_down) && scan.reference == nullptr
             ? kStrengthOfFlight
             : 1;
}

void add_links(const std::vector<Member>& members, Eigen::MatrixXd& precision) {
  std::map<const Patch*, Index> places;
  for (std::size_t i = 0; i < members.size(); ++i)
    places[&members[i].patch()] = static_cast<Index>(i);
  for (const auto& [patch, i] : places) {
    for (const auto& [other, nats] : patch->links) {
      const auto found = places.find(&members[i].layer->work.patches[other]);
      if (found == places.end()) continue;
      precision(i, i) += 2 * nats;
      precision(i, found->second) -= 2 * nats;
    }
  }
}

/// The process's prediction, plus the settled cells' departures from it, which fade with distance.
Expectation expect(const Layer& layer, const std::vector<float>& predicted, double local_variance) {
  const Patchwork& work = layer.work;
  const FrameShape& shape = work.grid.shape;
  Expectation expected{std::vector<float>(shape.size()), std::vector<float>(shape.size())};
  std::vector<float> weights(shape.size());
  std::vector<float> distance(shape.size(), -1);
  for (Index i = 0; i < shape.size(); ++i) {
    const Cell& cell = work.cells[i];
    if (cell.patch < 0 || !work.patches[cell.patch].settled) continue;
    const Patch& patch = work.patches[cell.patch];
    weights[i] = static_cast<float>(cell.support / kAveragedGates * (1 - patch.doubt));
    expected.velocity[i] =
        weights[i] *
        static_cast<float>(cell.velocity + patch.fold * layer.sheet.period - predicted[i]);
    distance[i] = 0;
  }
  fill_gaps(expected.velocity, weights, shape.lines, shape.gates, shape.wraps);
  grow(
      shape, [&](Index i) { return distance[i] < 0; },
      [&](Index i, Index from) {
        distance[i] = distance[from] + 1;
        return true;
      });
  for (Index i = 0; i < shape.size(); ++i) {
    const auto kept =
        static_cast<float>(distance[i] < 0 ? 0 : 1 / (1 + distance[i] / kFadingCells));
    expected.velocity[i] = predicted[i] + kept * expected.velocity[i];
    expected.variance[i] = static_cast<float>(local_variance * (kNearestShare + 1 - kept));
    if (!work.cells[i].measured || std::isnan(work.cells[i].reference)) continue;
    const auto share =
        static_cast<float>(expected.variance[i] / (expected.variance[i] + kReferenceVariance));
    expected.velocity[i] += (1 - kept) * share * (work.cells[i].reference - expected.velocity[i]);
  }
  return expected;
}

void settle_patch(const Layer& layer, const Expectation& expected, Patch& patch) {
  Tally lack;
  double variance = 0;
  for (const std::int32_t i : patch.cells) {
    const Cell& cell = layer.work.cells[i];
    const double own = expected.variance[i] + cell.variance;
    lack.add(expected.velocity[i] - cell.velocity, cell.support / own);
    variance += cell.support;
  }
  const double deviation = std::sqrt(variance / lack.count) / layer.sheet.period;
  const double folds = lack.mean / layer.sheet.period;
  double best = 0;
  double total = 0;
  for (const double step : {0, -1, 1, -2, 2}) {
    const double fold = std::round(folds) + step;
    double density = error_density((fold - folds) / deviation);
    for (const auto& [other, nats] : patch.links) {
      const Patch& neighbour = layer.work.patches[other];
      if (neighbour.settled && neighbour.fold != fold)
        density *= std::exp(-std::min(nats, 30.0)) + neighbour.doubt / 2;
    }
    density *= density;  // As in integer_search.cpp.
    total += density;
    if (density > best) patch.fold = fold;
    best = std::max(best, density);
  }
  patch.doubt = total > 0 ? 1 - best / total : 0.5;
  patch.settled = true;
}

WindProcess settle_by_samples(std::vector<Layer>& layers, Index budget) {
  const std::vector<Member> members = largest_patches(layers, budget / 3);
  const auto count = static_cast<Index>(members.size());
  WindProcess process(draw_samples(members, budget), count, wind_strength(members));
  if (count == 0) return process;
  const auto choose = [&] {
    Eigen::MatrixXd precision = process.precision();
    add_links(members, precision);
    const Eigen::MatrixXd covariance =
        precision.llt().solve(Eigen::MatrixXd::Identity(count, count).eval());
    return search_integers(covariance * process.information(), covariance);
  };
  process.refit(choose().folds);
  IntegerChoice choice = choose();
  const double shared_doubt = process.shift_together(choice.folds);
  for (Layer& layer : layers) layer.shared_doubt = shared_doubt;
  for (Index i = 0; i < count; ++i) {
    Patch& patch = members[i].patch();
    patch.settled = true;
    patch.fold = choice.folds[i];
    patch.doubt = choice.doubt[i];
  }
  process.set_folds(choice.folds);
  return process;
}

}  // namespace

WindProcess settle_large_patches(std::vector<Layer>& layers) {
  const Index budget =
      std::min(kSamples + kMoreSamplesALayer * static_cast<Index>(layers.size()), kMostSamples);
  WindProcess process = settle_by_samples(layers, std::min(budget, kFirstSamples));
  Tally doubt;
  for (const Layer& layer : layers) {
    for (const Patch& patch : layer.work.patches) {
      if (patch.settled) doubt.add(std::max(patch.doubt, layer.shared_doubt), patch.support);
    }
  }
  return budget > kFirstSamples && doubt.mean > kSettledDoubt ? settle_by_samples(layers, budget)
                                                              : process;
}

Expectation settle_small_patches(const WindProcess& process, Layer& layer) {
  Patchwork& work = layer.work;
  const FrameShape& shape = work.grid.shape;
  std::vector<float> predicted(shape.size());
  std::vector<float> known(shape.size());
  work.grid.for_each_cell(layer.sheet.reach, [&](Index i, Index row, Index column) {
    if (column == 0) checkpoint();
    // Within a settled patch the cells' own values count, and few predictions are enough.
    const std::int32_t patch = work.cells[i].patch;
    const bool passed_over =
        patch >= 0 && work.patches[patch].settled && (column % 2 == 1 || row % 2 == 1);
    if (!work.cells[i].measured || passed_over) return;
    predicted[i] = static_cast<float>(process.predict(place_of(layer, work.cells[i])));
    known[i] = 1;
  });
  fill_gaps(predicted, known, shape.lines, shape.gates, shape.wraps);
  std::vector<Patch*> rest;
  for (Patch& patch : work.patches) {
    if (!patch.settled) rest.push_back(&patch);
  }
  std::stable_sort(rest.begin(), rest.end(),
                   [](const Patch* a, const Patch* b) { return a->support > b->support; });
  const Expectation expected = expect(layer, predicted, process.local_variance());
  for (Patch* patch : rest) settle_patch(layer, expected, *patch);
  return expect(layer, predicted, process.local_variance());
}

}  // namespace freqtrack::detail
