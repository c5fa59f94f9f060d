#include "simd/instruction_set.hpp"

#include <cstdlib>
#include <string>
#include <string_view>

#include "freqtrack/error.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack {
namespace detail {
namespace {

#ifdef FREQTRACK_HAS_AVX2
bool cpu_has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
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
