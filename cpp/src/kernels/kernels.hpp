// The files of this folder, dispatch.cpp aside, are compiled once for each instruction set, into
// a namespace of that name. This declares what each set offers.
#pragma once

#include <memory>

#include "chain/chain.hpp"
#include "echo/echo_law.hpp"
#include "field/spline.hpp"

#define FREQTRACK_DECLARE_KERNELS                                                     \
  template <class T>                                                                  \
  std::unique_ptr<EchoLaw<T>> make_law(const Cisoid&, const LawSettings&);            \
  template <class T>                                                                  \
  std::unique_ptr<EchoLaw<T>> make_law(const Spread&, const LawSettings&);            \
  template <class T>                                                                  \
  std::unique_ptr<EchoLaw<T>> make_background_law(const Spread&, const LawSettings&); \
  template <class T>                                                                  \
  std::unique_ptr<Chain<T>> make_chain(const Walk&, const StateGrid&);                \
  template <class T>                                                                  \
  std::unique_ptr<Chain<T>> make_chain(const Smooth&, const StateGrid&);              \
  template <class T>                                                                  \
  std::unique_ptr<PathFinder<T>> make_path_finder(const Walk&, const StateGrid&);     \
  template <class T>                                                                  \
  void solve_splines(const SplineRuns<T>&, double*);

namespace freqtrack::detail::baseline {
FREQTRACK_DECLARE_KERNELS
}

namespace freqtrack::detail::avx2 {
FREQTRACK_DECLARE_KERNELS
}

#undef FREQTRACK_DECLARE_KERNELS
