#include "spectrogram/ridge_links.hpp"

#include <algorithm>
#include <set>

#include "spectrogram/ridge_chain.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kEndPoints = 24;  // Give an end's place and slope.
constexpr std::size_t kRivalPieces = 8;
constexpr double kLeap = 3;        // Bins in one block, beyond twice the path's usual step.
constexpr Index kMostOverlap = 2;  // Blocks, in which a line that ends still splatters.
constexpr double kSureMisfit = 5;
constexpr double kLeastTurn = 0.8;  // Of a line's blocks that the other must leave free.
constexpr double kLikePower = 1;    // As a logarithm: 4 dB.
constexpr double kLoyalty = 0.5;    // Of a misfit counts, where Viterbi made the link itself.

/// The straight line through the points at one end of a line or a piece, and their level.
struct End {
  End(const RidgePoint* points, Index all, bool is_tail) : count(static_cast<double>(all)) {
    const Index few = std::min(all, kEndPoints);
    block = static_cast<double>(points[is_tail ? all - 1 : 0].block);
    points += is_tail ? all - few : 0;
    const auto mean = [&](const auto& value) {
      double sum = 0;
      for (Index i = 0; i < few; ++i) sum += value(points[i]);
      return sum / static_cast<double>(few);
    };
    const auto late = [&](const RidgePoint& p) { return static_cast<double>(p.block) - block; };
    const double middle = mean(late);
    // The constant keeps the slope of two or three points small.
    slope = mean([&](const RidgePoint& p) { return (late(p) - middle) * p.bin; }) /
            (0.3 + mean([&](const RidgePoint& p) { return square(late(p) - middle); }));
    bin = mean([](const RidgePoint& p) { return p.bin; }) - slope * middle;
    level = mean([](const RidgePoint& p) { return std::log(p.power); });
  }

  double count;
  double block = 0;
  double bin = 0;
  double slope = 0;
  double level = 0;
};

struct Piece {
  const Ridge* path;
  const RidgePoint* points;
  Index count;
  End head;
};

struct Tail {
  const Ridge* path;
  End end;
};

class Linker {
 public:
  Linker(const std::vector<Ridge>& paths, double period) : period_(period) {
    for (const Ridge& path : paths) cut(path, paths);
    std::stable_sort(pieces_.begin(), pieces_.end(),
                     [](const Piece& a, const Piece& b) { return a.head.block < b.head.block; });
  }

  std::vector<Ridge> lines() {
    for (std::size_t i = 0; i < pieces_.size(); ++i) append(pieces_[i], best_line_for(i));
    std::stable_sort(lines_.begin(), lines_.end(),
                     [](const Ridge& a, const Ridge& b) { return a.evidence > b.evidence; });
    return std::move(lines_);
  }

 private:
  [[nodiscard]] double shortest(double bins) const { return period_ * short_step(bins / period_); }

  /// The blocks in which this path hides a later one that it crosses.
  [[nodiscard]] std::set<Index> crossings(const Ridge& path,
                                          const std::vector<Ridge>& paths) const {
    const auto meets = [&](const RidgePoint& other) {
      const RidgePoint* own = point_in(path, other.block);
      return own != nullptr && std::abs(shortest(own->bin - other.bin)) < 4 * path.half_width;
    };
    std::set<Index> blocks;
    for (const Ridge& other : paths) {
      if (&other <= &path || other.points.front().block > path.points.back().block) continue;
      for (std::size_t i = 1; i < other.points.size(); ++i) {
        const RidgePoint& before = other.points[i - 1];
        const RidgePoint& after = other.points[i];
        if (after.block > before.block + 1 && meets(before) && meets(after)) {
          blocks.insert((before.block + after.block + 1) / 2);
        }
      }
    }
    return blocks;
  }

  /// At gaps, leaps and crossings. A point or two beside a leap are stepping stones to another
  /// line, which the path took rather than pay for a new onset.
  void cut(const Ridge& path, const std::vector<Ridge>& paths) {
    const std::set<Index> crossed = crossings(path, paths);
    const std::vector<RidgePoint>& points = path.points;
    const auto count = static_cast<Index>(points.size());
    const auto step = [&](Index to) { return points[to].bin - points[to - 1].bin; };
    const auto follows = [&](Index i) { return points[i].block == points[i - 1].block + 1; };
    std::vector<double> steps{0};
    for (Index i = 1; i < count; ++i) steps.push_back(follows(i) ? std::abs(step(i)) : 0);
    const double leap = kLeap + 2 * select_quantile(steps, 0.5);
    const auto leaps = [&](Index i) {
      return i > 0 && i < count && points[i].block <= points[i - 1].block + 2 &&
             std::abs(step(i)) > leap;
    };
    for (Index first = 0, i = 1; i <= count; ++i) {
      if (i < count && follows(i) && !leaps(i) && crossed.count(points[i].block) == 0) continue;
      if (i - first > 2 || !(leaps(first) || leaps(i))) {
        pieces_.push_back(
            {&path, &points[first], i - first, End(&points[first], i - first, false)});
      }
      first = i;
    }
  }

  /// How far `head` is from where `tail` leads. A slope holds for as long as it has lasted.
  static double jump(const End& tail, const End& head) {
    const double half = (head.block - tail.block) / 2;
    return head.bin - tail.bin - tail.slope * std::min(half, tail.count) -
           head.slope * std::min(half, head.count);
  }

  /// In bins. It is infinite where Viterbi could not, or would not, have made the link.
  [[nodiscard]] double misfit(const Tail& tail, const Piece& next) const {
    const double gap = next.head.block - tail.end.block;
    if (gap < 1 - static_cast<double>(std::min(kMostOverlap, next.count - 1))) return kInfinity;
    const double off = std::abs(shortest(jump(tail.end, next.head)));
    const double span = std::min({tail.end.count, next.head.count, double{kEndPoints}});
    const double bins = (1 + off + std::abs(next.head.slope - tail.end.slope) * span / 2) *
                        (1 + std::abs(next.head.level - tail.end.level));
    if (tail.path == next.path) return kLoyalty * bins;
    const bool pays = RidgeCosts::kDrift * off < std::min(tail.path->evidence, next.path->evidence);
    return pays && off <= RidgeCosts::kReach * std::max(gap, 1.0) ? bins : kInfinity;
  }

  /// A line waits for a piece that suits it better, if it could not have both.
  [[nodiscard]] std::size_t best_line_for(std::size_t i) const {
    const Piece& piece = pieces_[i];
    const Tail through{piece.path, End(piece.points, piece.count, true)};
    std::size_t best = lines_.size();
    double least = kInfinity;
    for (std::size_t line = 0; line < lines_.size(); ++line) {
      const double own = misfit(tails_[line], piece);
      bool wanted = own < least;
      for (std::size_t j = i + 1; wanted && j < std::min(i + kRivalPieces, pieces_.size()); ++j) {
        const double rival = misfit(tails_[line], pieces_[j]);
        wanted =
            rival >= own || (own < kSureMisfit + rival && misfit(through, pieces_[j]) < kInfinity);
      }
      if (!wanted) continue;
      best = line;
      least = own;
    }
    return best;
  }

  void append(const Piece& piece, std::size_t number) {
    const bool is_new = number == lines_.size();
    const double step = is_new ? 0 : jump(tails_[number].end, piece.head);
    Ridge& line = is_new ? lines_.emplace_back() : lines_[number];
    const auto count = static_cast<double>(piece.count);
    line.half_width += (piece.path->half_width - line.half_width) * count /
                       (count + static_cast<double>(line.points.size()));
    line.evidence += piece.path->evidence * count / static_cast<double>(piece.path->points.size());
    while (!line.points.empty() && line.points.back().block >= piece.points[0].block) {
      line.points.pop_back();
    }
    for (Index i = 0; i < piece.count; ++i) {
      line.points.emplace_back(piece.points[i]).bin += shortest(step) - step;
    }
    const Tail tail{piece.path,
                    End(line.points.data(), static_cast<Index>(line.points.size()), true)};
    (is_new ? tails_.emplace_back(tail) : tails_[number]) = tail;
  }

  double period_;
  std::vector<Piece> pieces_;
  std::vector<Ridge> lines_;
  std::vector<Tail> tails_;  ///< Of each line.
};

}  // namespace

std::vector<Ridge> link_paths(const std::vector<Ridge>& paths, double period) {
  return Linker(paths, period).lines();
}

void join_turns(std::vector<Ridge>& lines, double period) {
  const auto power = [](const Ridge& line) {
    return quantile_of(line.points, 0.5, [](const RidgePoint& point) { return point.power; });
  };
  for (std::size_t i = 1; i < lines.size(); ++i) {
    Ridge& first = lines[0];
    std::vector<RidgePoint> own;
    std::copy_if(lines[i].points.begin(), lines[i].points.end(), std::back_inserter(own),
                 [&](const RidgePoint& point) { return point_in(first, point.block) == nullptr; });
    if (static_cast<double>(own.size()) < kLeastTurn * static_cast<double>(lines[i].points.size()))
      continue;
    const RidgePoint* next = point_in(first, own[0].block, std::numeric_limits<Index>::max() / 2);
    const double apart =
        period * short_step((own[0].bin - (next ? next : &first.points.back())->bin) / period);
    const double unlike = std::abs(std::log(power(lines[i]) / power(first)));
    if (unlike > kLikePower || RidgeCosts::kDrift * std::abs(apart) > lines[i].evidence) continue;
    const auto added = first.points.insert(first.points.end(), own.begin(), own.end());
    std::inplace_merge(first.points.begin(), added, first.points.end(),
                       [](const RidgePoint& a, const RidgePoint& b) { return a.block < b.block; });
    for (std::size_t k = 1; k < first.points.size(); ++k) {
      double& bin = first.points[k].bin;
      bin -= period * nearest_whole((bin - first.points[k - 1].bin) / period);
    }
    first.evidence += lines[i].evidence;
    lines.erase(lines.begin() + static_cast<Index>(i--));
  }
}

}  // namespace freqtrack::detail
