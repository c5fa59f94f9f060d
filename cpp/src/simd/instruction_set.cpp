#include "simd/instruction_set.hpp"

#include <cstdlib>
#include <string>
#include <string_view>

#include "freqtrack/error.hpp"
#include "freqtrack/options.hpp"

#ifdef FREQTRACK_HAS_AVX2
#include <cpuid.h>
#endif

namespace freqtrack {
namespace detail {
namespace {

#ifdef FREQTRACK_HAS_AVX2
// Clang's __builtin_cpu_supports needs a run-time library that Windows lacks.
bool ask_cpu() {
  constexpr unsigned kNeeded = bit_FMA | bit_OSXSAVE | bit_AVX;
  constexpr unsigned kVectorsSaved = 6;  // By the operating system, in XCR0.
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || (c & kNeeded) != kNeeded) return false;
  asm volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if ((a & kVectorsSaved) != kVectorsSaved) return false;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0 && (b & unsigned{bit_AVX2}) != 0;
}

bool cpu_has_avx2() {
  static const bool answer = ask_cpu();
  return answer;
}
#else
bool cpu_has_avx2() { return false; }
#endif

}  // namespace

bool use_avx2() {
  const char* variable = std::getenv("FREQTRACK_ISA");
  const std::string_view asked = variable != nullptr ? variable : "";
  if (asked.empty()) return cpu_has_avx2();
  if (asked == "baseline") return false;
  if (asked == "avx2" && cpu_has_avx2()) return true;
  throw InvalidArgument("FREQTRACK_ISA is '" + std::string(asked) +
                        "', which this build cannot run here; unset it, or set it to baseline" +
                        (cpu_has_avx2() ? " or avx2" : ""));
}

}  // namespace detail

const char* instruction_set() { return detail::use_avx2() ? "avx2" : "baseline"; }

const char* version() { return FREQTRACK_VERSION; }

}  // namespace freqtrack
