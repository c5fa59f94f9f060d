#pragma once

#include <cstdint>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace freqtrack::detail {

/// While it lives, this thread treats denormal numbers as zero. Products of small probabilities
/// reach them all the time, and many processors take a hundred cycles over each.
class FlushDenormals {
 public:
  explicit FlushDenormals(bool flush = true) : saved_(control()) {
    set_control(flush ? saved_ | kFlushBits : saved_ & ~kFlushBits);
  }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals() { set_control(saved_); }

 private:
#if defined(__SSE2__)
  static constexpr std::uint64_t kFlushBits = 0x8040;
  static std::uint64_t control() { return _mm_getcsr(); }
  static void set_control(std::uint64_t bits) { _mm_setcsr(static_cast<unsigned>(bits)); }
#elif defined(__aarch64__)
  static constexpr std::uint64_t kFlushBits = 1U << 24U;
  static std::uint64_t control() {
    std::uint64_t bits = 0;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void set_control(std::uint64_t bits) { asm volatile("msr fpcr, %0" : : "r"(bits)); }
#else
  static constexpr std::uint64_t kFlushBits = 0;
  static std::uint64_t control() { return 0; }
  static void set_control(std::uint64_t /*bits*/) {}
#endif
  std::uint64_t saved_;
};

}  // namespace freqtrack::detail
