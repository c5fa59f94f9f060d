#include "chain/chain.hpp"

namespace freqtrack::detail {

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Prior& prior, const StateGrid& grid) {
  return std::visit([&](const auto& law) { return FREQTRACK_KERNEL(make_chain<T>(law, grid)); },
                    prior);
}

template <class T>
std::unique_ptr<PathFinder<T>> make_path_finder(const Walk& walk, const StateGrid& grid) {
  return FREQTRACK_KERNEL(make_path_finder<T>(walk, grid));
}

template std::unique_ptr<Chain<float>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<Chain<double>> make_chain(const Prior&, const StateGrid&);
template std::unique_ptr<PathFinder<float>> make_path_finder(const Walk&, const StateGrid&);
template std::unique_ptr<PathFinder<double>> make_path_finder(const Walk&, const StateGrid&);

}  // namespace freqtrack::detail
