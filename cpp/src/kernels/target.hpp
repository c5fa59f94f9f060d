// Everything that a kernel may use from outside this folder, and the switch of instruction set.
//
// The switch is a pragma after these includes, not a compiler flag. Inline functions of the
// standard library and of the rest of freqtrack are therefore baseline code in every object
// file, and the linker cannot leak AVX2 into a baseline caller. A kernel includes nothing else.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "background/covariance.hpp"
#include "background/local_clutter.hpp"
#include "background/receiver.hpp"
#include "chain/steps.hpp"
#include "echo/clutter.hpp"
#include "echo/gate_snr.hpp"
#include "kernels/kernels.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"
#include "support/team.hpp"

#ifndef FREQTRACK_TARGET_AVX2
#define FREQTRACK_ISA baseline
#define FREQTRACK_VECTOR_BYTES 16
#define FREQTRACK_TARGET_BEGIN
#define FREQTRACK_TARGET_END
#else
#define FREQTRACK_ISA avx2
#define FREQTRACK_VECTOR_BYTES 32
#ifdef __clang__
#define FREQTRACK_TARGET_BEGIN \
  _Pragma("clang attribute push(__attribute__((target(\"avx2,fma\"))), apply_to = function)")
#define FREQTRACK_TARGET_END _Pragma("clang attribute pop")
#else
#define FREQTRACK_TARGET_BEGIN _Pragma("GCC push_options") _Pragma("GCC target(\"avx2,fma\")")
#define FREQTRACK_TARGET_END _Pragma("GCC pop_options")
#endif
#endif

#define FREQTRACK_INLINE inline __attribute__((always_inline))
