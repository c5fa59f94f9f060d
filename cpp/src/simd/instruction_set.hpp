// Chooses between the compiled copies of a kernel when the program runs.
#pragma once

#include <cstdint>

/// Declares a function that a kernel defines.
#define FREQTRACK_DECLARE_KERNEL(...) \
  namespace baseline {                \
  __VA_ARGS__;                        \
  }                                   \
  namespace avx2 {                    \
  __VA_ARGS__;                        \
  }                                   \
  namespace avx512 {                  \
  __VA_ARGS__;                        \
  }

/// These name or call such a function in the instruction set that is in use. A narrow kernel stops
/// at AVX2: it is scalar, or lays its vectors along rows that wider ones would overrun.
#ifdef FREQTRACK_HAS_AVX
#define FREQTRACK_NARROW_KERNEL(...) \
  (set_in_use() == InstructionSet::baseline ? baseline::__VA_ARGS__ : avx2::__VA_ARGS__)
#define FREQTRACK_KERNEL(...)                                   \
  (set_in_use() == InstructionSet::avx512 ? avx512::__VA_ARGS__ \
                                          : FREQTRACK_NARROW_KERNEL(__VA_ARGS__))
#else
#define FREQTRACK_NARROW_KERNEL(...) (static_cast<void>(set_in_use()), baseline::__VA_ARGS__)
#define FREQTRACK_KERNEL FREQTRACK_NARROW_KERNEL
#endif

namespace freqtrack::detail {

enum class InstructionSet : std::uint8_t { baseline, avx2, avx512 };

/// The one that FREQTRACK_ISA names, or else the widest that the processor runs.
InstructionSet set_in_use();

}  // namespace freqtrack::detail
