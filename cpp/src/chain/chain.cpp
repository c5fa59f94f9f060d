#include "chain/chain.hpp"

namespace freqtrack::detail {

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Prior& prior, const StateGrid& grid) {
  if (const auto* walk = std::get_if<Walk>(&prior)) {
    if (auto chain = FREQTRACK_KERNEL(make_circle_chain<T>(*walk, grid))) return chain;
    return FREQTRACK_NARROW_KERNEL(make_chain<T>(*walk, grid));
  }
  const auto& smooth = std::get<Smooth>(prior);
  if (grid.stride() % kPadding == 0) return FREQTRACK_KERNEL(make_chain<T>(smooth, grid));
  return FREQTRACK_NARROW_KERNEL(make_chain<T>(smooth, grid));
}

template <class T>
std::unique_ptr<PathFinder<T>> make_path_finder(const Walk& walk, const StateGrid& grid) {
  if (auto finder = FREQTRACK_KERNEL(make_circle_path_finder<T>(walk, grid))) return finder;
  return FREQTRACK_NARROW_KERNEL(make_path_finder<T>(walk, grid));
}

template std::unique_ptr<Chain<float>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<PathFinder<float>> make_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_path_finder(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail
