// The forward-backward algorithm (Rabiner, 1989) without scaling or floors.
#pragma once

#include "chain/chain.hpp"

namespace freqtrack::detail {

/// Forward-backward for a walk, dense and in logarithms: slow, and exact where `Chain::smooth`
/// reports mass on its floors. Writes the marginals and returns the log evidence.
template <class T>
double smooth_in_logs(const Walk& walk, const StateGrid& grid, const T* log_table, Index gates,
                      T* marginals, PriorGradient* gradient);

}  // namespace freqtrack::detail
