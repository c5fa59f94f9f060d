#include "dealias/rough_chain.hpp"

#include "chain/marginals.hpp"
#include "support/flush_denormals.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kCellSide = CellGrid::kSide;
constexpr double kTail = 0.5;   // Heavy tails let a tornado's couplet and a thin shear layer stand.
constexpr float kFlat = 1e-3F;  // A marginal less concentrated has no mean but its rounding.
constexpr Index kWrapMargin = 8;  // Cells repeated at each end of a full turn.

/// Calls `visit(begin, end)` for each run of places from `first` up to `last` that are open.
template <class IsOpen, class Visit>
void for_each_run(Index first, Index last, const IsOpen& is_open, const Visit& visit) {
  for (Index begin = first, end = first; begin < last; begin = ++end) {
    while (end < last && is_open(end)) ++end;
    if (end > begin) visit(begin, end);
  }
}

class RoughChain {
 public:
  RoughChain(const Sheet& sheet, const VelocityLaw& law, int workers)
      : shape_(sheet.shape),
        law_(law),
        cells_(sheet.shape),
        stride_(law.grid().stride()),
        along_(make_chain<float>(Walk{law.step_variance()[0], kTail}, law.grid())),
        across_(make_chain<float>(Walk{law.step_variance()[1], kTail}, law.grid())),
        slot_(cells_.shape.size(), -1) {
    std::vector<float> near(slot_.size());
    for (Index cell = 0; cell < cells_.shape.size(); ++cell)
      near[cell] = law.is_rough(cell) ? 1 : 0;
    cells_.blur(near);
    std::int32_t count = 0;
    for (Index cell = 0; cell < cells_.shape.size(); ++cell) {
      if (near[cell] > 0) slot_[cell] = count++;
    }
    cavities_ = Buffer<float>(count * kCellSide * kCellSide * stride_);
    const Index longest = std::max(shape_.gates, shape_.lines + 2 * kWrapMargin * kCellSide);
    const Chain<float>& roomier =
        across_->scratch_size(longest) > along_->scratch_size(longest) ? *across_ : *along_;
    for (int i = 0; i < workers; ++i)
      workers_.push_back(
          {Marginals<float>(law.grid(), roomier, longest), Buffer<double>(longest), {}});
  }

  void pass_across(Index column, int worker) {
    const Index rows = cells_.shape.lines;
    const auto is_open = [&](Index row) {
      return slot_[row % rows * cells_.shape.gates + column] >= 0;
    };
    // A full turn starts at a calm cell. If it has none, it overlaps itself.
    Index start = 0;
    while (shape_.wraps && start < rows && is_open(start)) ++start;
    const Index margin = start == rows ? std::min(kWrapMargin, rows / 2) : 0;
    for_each_run(start, start + rows, is_open, [&](Index begin, Index end) {
      std::vector<Index>& lines = workers_[worker].lines;
      lines.clear();
      std::array<Index, 2> kept{};
      for (Index row = begin - margin; row < end + margin; ++row) {
        if (row == begin) kept[0] = static_cast<Index>(lines.size());
        const auto [first, last] = cells_.lines_of(row % rows);
        for (Index line = first; line < last; ++line) lines.push_back(line);
        if (row < end) kept[1] = static_cast<Index>(lines.size());
      }
      const Index far = std::min((column + 1) * kCellSide, shape_.gates);
      for (Index range = column * kCellSide; range < far; ++range)
        cross(lines, kept, range, workers_[worker].marginals);
    });
  }

  void pass_along(Index line, int worker, double* mean, float* variance) {
    const FlushDenormals flush;
    Marginals<float>& own = workers_[worker].marginals;
    double* means = workers_[worker].mean.data();
    const Index first_cell = cells_.of(line, 0);
    const auto is_open = [&](Index column) { return slot_[first_cell + column] >= 0; };
    for_each_run(0, cells_.shape.gates, is_open, [&](Index begin, Index end) {
      const Index near = begin * kCellSide;
      const Index count = std::min(end * kCellSide, shape_.gates) - near;
      for (Index t = 0; t < count; ++t) {
        law_.weigh(line, near + t, &own.weights[t * stride_]);
        std::copy_n(cavity_at(line, near + t), stride_, &own.cavity[t * stride_]);
      }
      along_->multiply(own.weights.data(), own.cavity.data(), count, own.weights.data());
      along_->find_cavities(own.weights.data(), count, own.cavity.data(), own.scratch.data(), {});
      own.summarize(*along_, count, means);
      for (Index t = 0; t < count; ++t) {
        if (!law_.is_rough(first_cell + begin + t / kCellSide)) continue;
        mean[near + t] = own.concentration[t] > kFlat ? means[t] : 0;
        variance[near + t] = static_cast<float>(kVarianceByLogConcentration) *
                             std::log(std::max(own.concentration[t], kFlat));
      }
    });
  }

 private:
  struct alignas(kCacheBlock) Worker {
    Marginals<float> marginals;
    Buffer<double> mean;
    std::vector<Index> lines;
  };

  float* cavity_at(Index line, Index range) {
    const Index slot = slot_[cells_.of(line, range)];
    return &cavities_[((slot * kCellSide + line % kCellSide) * kCellSide + range % kCellSide) *
                      stride_];
  }

  /// Keeps the cavities of the lines between the two places that are `kept`.
  void cross(const std::vector<Index>& lines, std::array<Index, 2> kept, Index range,
             Marginals<float>& own) {
    const auto count = static_cast<Index>(lines.size());
    for (Index i = 0; i < count; ++i) law_.weigh(lines[i], range, &own.weights[i * stride_]);
    across_->find_cavities(own.weights.data(), count, own.cavity.data(), own.scratch.data(), {});
    for (Index i = kept[0]; i < kept[1]; ++i)
      std::copy_n(&own.cavity[i * stride_], stride_, cavity_at(lines[i], range));
  }

  FrameShape shape_;
  const VelocityLaw& law_;
  CellGrid cells_;
  Index stride_;
  std::unique_ptr<Chain<float>> along_;
  std::unique_ptr<Chain<float>> across_;
  std::vector<std::int32_t> slot_;  ///< By cell: its place among the cavities; -1 if it has none.
  Buffer<float> cavities_;          ///< What the other lines say of each gate.
  std::vector<Worker> workers_;
};

}  // namespace

void follow_rough_cells(const Sheet& sheet, const VelocityLaw& law, double* mean, float* variance,
                        Team& team) {
  const FrameShape& shape = sheet.shape;
  RoughChain chain(sheet, law, team.size());
  team.for_each(ceil_divide(shape.gates, kCellSide),
                [&](Index column, int worker) { chain.pass_across(column, worker); });
  team.for_each(shape.lines, [&](Index line, int worker) {
    chain.pass_along(line, worker, mean + line * shape.gates, variance + line * shape.gates);
  });
}

}  // namespace freqtrack::detail
