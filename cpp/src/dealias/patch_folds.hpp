// Each patch's fold, from the wind and from the patches that it touches.
#pragma once

#include <vector>

#include "dealias/patches.hpp"
#include "dealias/wind_process.hpp"

namespace freqtrack::detail {

/// A sheet on its way through the stages.
struct Layer {
  const Scan& scan;
  Sheet sheet;
  LocalWind wind;
  Patchwork work;
  double shared_doubt = 0;  ///< That the whole scan is in another fold.
};

/// Settles the folds of the largest patches of all the layers, jointly.
WindProcess settle_large_patches(std::vector<Layer>& layers);

/// For each cell of a layer, in m/s.
struct Expectation {
  std::vector<float> velocity;
  std::vector<float> variance;
};

/// Settles the layer's other patches, the larger first, by the wind and the patches around.
/// Returns what is then expected of a gate that is in no patch.
Expectation settle_small_patches(const WindProcess& process, Layer& layer);

}  // namespace freqtrack::detail
