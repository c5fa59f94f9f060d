// Chooses between the compiled copies of a kernel when the program runs.
#pragma once

/// Declares a function that a kernel defines.
#define FREQTRACK_DECLARE_KERNEL(...) \
  namespace baseline {                \
  __VA_ARGS__;                        \
  }                                   \
  namespace avx2 {                    \
  __VA_ARGS__;                        \
  }

/// Names or calls such a function in the instruction set that is in use.
#ifdef FREQTRACK_HAS_AVX2
#define FREQTRACK_KERNEL(...) (use_avx2() ? avx2::__VA_ARGS__ : baseline::__VA_ARGS__)
#else
#define FREQTRACK_KERNEL(...) (static_cast<void>(use_avx2()), baseline::__VA_ARGS__)
#endif

namespace freqtrack::detail {

/// Whether the processor can run those kernels, and FREQTRACK_ISA allows them.
bool use_avx2();

}  // namespace freqtrack::detail
