// A kernel is a source file that holds FREQTRACK_TARGET_BEGIN. It is compiled once for each
// instruction set, into a namespace of that name.
//
// The switch is a pragma, not a compiler flag. Inline functions of the standard library and of the
// rest of freqtrack are therefore baseline code in every object file, and the linker cannot leak
// AVX2 into a baseline caller. So nothing may be included between BEGIN and END.
#pragma once

#ifndef FREQTRACK_TARGET_AVX2
#define FREQTRACK_TARGET_BASELINE  // Guards what a kernel's file must define only once.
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
