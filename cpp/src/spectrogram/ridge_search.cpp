#include "spectrogram/ridge_search.hpp"

#include "spectrogram/ridge_links.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kLeastEvidence = 15;  // The best path through a page of noise has under 8.
constexpr Index kGainProbes = 64;
constexpr float kPlainGain = 2;       // Those probes measure a block's noise within a factor 1.5.
constexpr double kMirrorShare = 0.5;  // Sidebands are equal; a receiver's image is far weaker.

class PageSearch {
 public:
  PageSearch(const Page& page, const RidgeQuery& query) : page_(page), query_(query) {
    const auto length = static_cast<double>(page.length);
    states_ = page.length;
    if (query.band && period_of(query, page.length) > length) {
      lowest_ = std::lround(query.band->low * length);
      states_ = std::min<Index>(std::lround(query.band->high * length) - lowest_ + 1, states_);
    }
    inverse_floor_.resize(states_);
    for (Index i = 0; i < states_; ++i) inverse_floor_[i] = 1 / floor_at(lowest_ + i);
    measure_gains();
  }

  /// The best path beside those that were found before it.
  std::optional<Ridge> next(RidgeChain& chain) {
    cursors_.assign(found_.size(), 0);
    const bool circular = states_ == page_.length && states_ > RidgeCosts::kReach;
    const RidgePath path = chain.best_path(page_.rows, states_, circular,
                                           [&](Index row, float* out) { score(row, out); });
    if (path.evidence < kLeastEvidence) return std::nullopt;
    Ridge ridge{{}, path.evidence};
    std::vector<double> half_widths;
    for (const auto& [row, state] : path.cells) {
      const Index block = page_.first + row;
      const Index bin = lowest_ + state;
      const auto log_at = [&](Index at) { return std::log(page_.at(block, at)); };
      const float power = page_.at(block, bin);
      const float height = power / (floor_at(bin) * gains_[row]);
      if (!(power > 0)) continue;
      const double offset = peak_offset(log_at(bin - 1), log_at(bin), log_at(bin + 1));
      ridge.points.push_back(
          {block, static_cast<double>(bin) + offset, power, height, power / beside(block, bin)});
      const auto is_within = [&](Index far) {
        return page_.at(block, bin + far) > 2 * floor_at(bin + far) + kEdgeOfLine * power;
      };
      half_widths.push_back(half_width_of(is_within, page_.length));
    }
    ridge.half_width = std::max(select_quantile(half_widths, 0.5), kToneHalfWidth);
    return found_.emplace_back(std::move(ridge));
  }

  [[nodiscard]] bool is_sideband(const Ridge& ridge) const {
    if (!query_.carrier) return false;
    const SteadyPeak& carrier = *query_.carrier;
    const auto mirrored_share = [&](const RidgePoint& point) {
      if (point.power > carrier.power || std::abs(distance(point.bin, carrier.bin)) < 2) return 0.F;
      const auto below = static_cast<Index>(std::floor(2 * carrier.bin - point.bin));
      return std::max(page_.at(point.block, below), page_.at(point.block, below + 1)) / point.power;
    };
    return quantile_of(ridge.points, 0.5, mirrored_share) > kMirrorShare;
  }

 private:
  [[nodiscard]] float floor_at(Index bin) const { return query_.floor[bin & (page_.length - 1)]; }

  [[nodiscard]] double distance(double bin, double other) const {
    const auto length = static_cast<double>(page_.length);
    return length * short_step((bin - other) / length);
  }

  [[nodiscard]] float beside(Index block, Index bin) const {
    constexpr std::array<Index, 8> kOffsets{-8, -7, -6, -5, 5, 6, 7, 8};
    float sum = 0;
    for (const Index offset : kOffsets) sum += page_.at(block, bin + offset);
    return sum / kOffsets.size();
  }

  /// A click, a crash of static or a step in gain raises a whole block, and is no line.
  void measure_gains() {
    gains_.assign(page_.rows, 1);
    if (page_.length < kGainProbes) return;
    const Index gap = page_.length / kGainProbes;
    Eigen::Array<float, kGainProbes, 1> heights;
    for (Index row = 0; row < page_.rows; ++row) {
      const float* power = page_.row(page_.first + row);
      for (Index i = 0; i < kGainProbes; ++i) heights[i] = power[i * gap] / query_.floor[i * gap];
      if ((heights > 1).count() <= kGainProbes / 2) continue;
      const float gain = select_quantile(heights, 0.5) / std::log(2.0F);
      if (gain > kPlainGain) gains_[row] = gain;
    }
  }

  void score(Index row, float* out) {
    const Index block = page_.first + row;
    const float* power = page_.row(block);
    const Index start = lowest_ & (page_.length - 1);
    const Index head = std::min(states_, page_.length - start);
    const auto divide = [&](const float* from, Index first, Index count) {
      using Values = Eigen::Map<const Eigen::ArrayXf>;
      Eigen::Map<Eigen::ArrayXf>(out + first, count) =
          Values(from, count) * inverse_floor_.segment(first, count) * (1 / gains_[row]);
    };
    divide(power + start, 0, head);
    divide(power, head, states_ - head);
    for (std::size_t i = 0; i < found_.size(); ++i) {
      const std::vector<RidgePoint>& points = found_[i].points;
      if (cursors_[i] < points.size() && points[cursors_[i]].block == block) {
        cover(points[cursors_[i]++], found_[i].half_width, out);
      }
    }
    line_scores_(out, states_);
  }

  /// Adds a line that was found to the floor.
  void cover(const RidgePoint& point, double half_width, float* heights) const {
    const double peak = 2.0 * point.power;  // Its own bin may have missed the top.
    const Index reach = std::min<Index>(std::lround(leakage_reach(20.0 * point.height, half_width)),
                                        (page_.length - 1) / 2);
    const Index middle = std::lround(point.bin);
    for (Index bin = middle - reach; bin <= middle + reach; ++bin) {
      const Index state = (bin - lowest_) & (page_.length - 1);
      if (state >= states_) continue;
      const double leaked = peak * leakage(static_cast<double>(bin) - point.bin, half_width);
      heights[state] /= static_cast<float>(1 + leaked * inverse_floor_[state]);
    }
  }

  const Page& page_;
  const RidgeQuery& query_;
  void (*line_scores_)(float*, Index) = FREQTRACK_KERNEL(line_scores);
  Index lowest_ = 0;  ///< The bin of the first state.
  Index states_ = 0;
  Eigen::ArrayXf inverse_floor_;  ///< By state.
  std::vector<float> gains_;
  std::vector<Ridge> found_;
  std::vector<std::size_t> cursors_;  ///< The next point of each of those.
};

}  // namespace

FoundRidges find_ridges(Spectrogram& spectrogram, const RidgeQuery& query, RidgeChain& chain) {
  std::vector<Ridge> paths;
  bool has_sidebands = false;
  for (Index number = 0; number < spectrogram.pages() && query.floor.size() > 0; ++number) {
    const Page page = spectrogram.page(number);
    PageSearch search(page, query);
    for (int i = 0; i < query.most; ++i) {
      std::optional<Ridge> ridge = search.next(chain);
      if (!ridge) break;
      if (search.is_sideband(*ridge)) {
        has_sidebands = true;
      } else {
        paths.push_back(std::move(*ridge));
      }
    }
  }
  return {link_paths(paths, period_of(query, spectrogram.length())), has_sidebands};
}

}  // namespace freqtrack::detail
