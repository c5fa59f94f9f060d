// A kernel is a source file that holds FREQTRACK_TARGET_BEGIN. It is compiled once for each
// instruction set, into a namespace of that name.
//
// The switch is a pragma, not a compiler flag. Inline functions of the standard library and of the
// rest of freqtrack are therefore baseline code in every object file, and the linker cannot leak
// wider vectors into a baseline caller. So nothing may be included between BEGIN and END.
#pragma once

#if defined(FREQTRACK_TARGET_AVX512)
#define FREQTRACK_ISA avx512
#define FREQTRACK_VECTOR_BYTES 64
#define FREQTRACK_FEATURES "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"
#elif defined(FREQTRACK_TARGET_AVX2)
#define FREQTRACK_ISA avx2
#define FREQTRACK_VECTOR_BYTES 32
#define FREQTRACK_FEATURES "avx2,fma"
#else
#define FREQTRACK_TARGET_BASELINE  // Guards what a kernel's file must define only once.
#define FREQTRACK_ISA baseline
#define FREQTRACK_VECTOR_BYTES 16
#endif

#define FREQTRACK_STRING_PRAGMA(...) _Pragma(#__VA_ARGS__)
#define FREQTRACK_PRAGMA(...) FREQTRACK_STRING_PRAGMA(__VA_ARGS__)

#if defined(FREQTRACK_TARGET_BASELINE)
#define FREQTRACK_TARGET_BEGIN
#define FREQTRACK_TARGET_END
#elif defined(__clang__)
#define FREQTRACK_TARGET_BEGIN \
  FREQTRACK_PRAGMA(            \
      clang attribute push(__attribute__((target(FREQTRACK_FEATURES))), apply_to = function))
#define FREQTRACK_TARGET_END _Pragma("clang attribute pop")
#else
#define FREQTRACK_TARGET_BEGIN \
  _Pragma("GCC push_options") FREQTRACK_PRAGMA(GCC target(FREQTRACK_FEATURES))
#define FREQTRACK_TARGET_END _Pragma("GCC pop_options")
#endif

#define FREQTRACK_INLINE inline __attribute__((always_inline))
