#include "fit/walk_scatter.hpp"

#include <algorithm>

#include "echo/scatter.hpp"
#include "fit/descent.hpp"

namespace freqtrack::detail {

template <class T>
Walk without_scatter(const Sample& sample, const Model& model, const Options& options, Team& team) {
  // No less, since weather has true detail that looks the same.
  constexpr double kLeastKept = 0.4;
  Walk walk = std::get<Walk>(model.prior);
  Descent<T> apart(sample.every_second(), options, team);
  // Halfway through the range that can matter below.
  const Model start{model.echo, stretched(walk, 1 + (1 + kLeastKept) / 2)};
  const Walk longer = std::get<Walk>(apart.run(start, {false, true}).model.prior);
  // Over two steps a heavy tail thins, and the scale takes up the rest.
  const double ratio =
      longer.variance * (1 + 2 * longer.tail) / (2 * walk.variance * (1 + 2 * walk.tail));
  const double least = std::max(kLeastKept, 1 - 2 * most_scatter(model.echo) / walk.variance);
  walk.variance *= std::clamp(2 * ratio - 1, least, 1.0);
  return walk;
}

template Walk without_scatter<float>(const Sample&, const Model&, const Options&, Team&);
template Walk without_scatter<double>(const Sample&, const Model&, const Options&, Team&);

}  // namespace freqtrack::detail
