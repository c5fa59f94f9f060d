#include "chain/lit_tiles.hpp"

#include <cmath>

#include "model/parts.hpp"
#include "support/pool.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

// In independent samples.
constexpr double kTileGates = 16;
constexpr double kTileLines = 8;
constexpr double kLitDeviations = 3.5;  // Over the frame's lower quartile.
constexpr double kStrongSnr = 10;

}  // namespace

bool LitTiles::suit(const Echo& echo) {
  return has_covariance(echo) && as_spread(echo).snr >= kStrongSnr;
}

LitTiles::LitTiles(const FrameShape& shape, const Echo& echo, Index pulses)
    : shape_(shape),
      width_(std::lround(kTileGates * oversampling_of(echo))),
      height_(std::lround(kTileLines * line_oversampling_of(echo))),
      columns_(ceil_divide(shape.gates, width_)),
      rows_(ceil_divide(shape.lines, height_)),
      deviation_(1 / std::sqrt(kTileGates * kTileLines * static_cast<double>(pulses))),
      sums_(shape.lines * columns_),
      lit_(rows_ * columns_) {
  for (Index line = 0; line < shape.lines; ++line) first_tile_.push_back(line / height_ * columns_);
  for (Index range = 0; range < shape.gates; ++range) column_.push_back(range / width_);
}

void LitTiles::decide() {
  Scratch<Sum> tiles(lit_.size());
  for (Index i = 0; i < static_cast<Index>(sums_.size()); ++i) {
    Sum& tile = tiles[i / columns_ / height_ * columns_ + i % columns_];
    tile = {tile.power + sums_[i].power, tile.gates + sums_[i].gates};
  }
  Scratch<float> means;
  for (const Sum& tile : tiles) {
    if (tile.gates > 0) means.push_back(tile.power / tile.gates);
  }
  std::fill(lit_.begin(), lit_.end(), 0);
  if (means.empty()) return;
  // The model's floor may be too high for this frame, as when the gain has been turned down.
  const auto quartile = means.begin() + static_cast<Index>(means.size() / 4);
  std::nth_element(means.begin(), quartile, means.end());
  const double threshold = std::min(*quartile, 1.0F) * (1 + kLitDeviations * deviation_);
  for (Index i = 0; i < rows_ * columns_; ++i) {
    if (tiles[i].power > threshold * tiles[i].gates) light_around(i / columns_, i % columns_);
  }
}

void LitTiles::light_around(Index row, Index column) {
  for (Index r = std::max<Index>(row - 1, 0); r < std::min(row + 2, rows_); ++r) {
    for (Index c = std::max<Index>(column - 1, 0); c < std::min(column + 2, columns_); ++c)
      lit_[r * columns_ + c] = 1;
  }
}

}  // namespace freqtrack::detail
