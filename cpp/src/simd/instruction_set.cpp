#include "simd/instruction_set.hpp"

#include <array>
#include <cstdlib>
#include <string>
#include <string_view>

#include "freqtrack/error.hpp"
#include "freqtrack/options.hpp"

#ifdef FREQTRACK_HAS_AVX
#include <cpuid.h>
#endif

namespace freqtrack {
namespace detail {
namespace {

constexpr std::array<const char*, 3> kSetNames{"baseline", "avx2", "avx512"};

#ifdef FREQTRACK_HAS_AVX
// Clang's __builtin_cpu_supports needs a run-time library that Windows lacks.
InstructionSet ask_cpu() {
  constexpr unsigned kAvx = bit_FMA | bit_OSXSAVE | bit_AVX;
  constexpr unsigned kAvx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
  // The registers that the operating system saves, in XCR0.
  constexpr unsigned kAvxSaved = 0x06;
  constexpr unsigned kAvx512Saved = 0xe0;
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has(c, kAvx)) return InstructionSet::baseline;
  unsigned saved = 0;
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!has(saved, kAvxSaved) || __get_cpuid_count(7, 0, &a, &b, &c, &d) == 0 || !has(b, bit_AVX2))
    return InstructionSet::baseline;
  return has(saved, kAvx512Saved) && has(b, kAvx512) ? InstructionSet::avx512
                                                     : InstructionSet::avx2;
}
#else
InstructionSet ask_cpu() { return InstructionSet::baseline; }
#endif

}  // namespace

InstructionSet set_in_use() {
  static const InstructionSet widest = ask_cpu();
  const char* variable = std::getenv("FREQTRACK_ISA");
  const std::string_view asked = variable != nullptr ? variable : "";
  if (asked.empty()) return widest;
  const auto last = static_cast<std::size_t>(widest);
  for (std::size_t i = 0; i <= last; ++i) {
    if (asked == kSetNames[i]) return static_cast<InstructionSet>(i);
  }
  std::string names = kSetNames[0];
  for (std::size_t i = 1; i <= last; ++i) names.append(" or ").append(kSetNames[i]);
  throw InvalidArgument("FREQTRACK_ISA is '" + std::string(asked) +
                        "', which this build cannot run here; unset it, or set it to " + names);
}

}  // namespace detail

const char* instruction_set() {
  return detail::kSetNames[static_cast<std::size_t>(detail::set_in_use())];
}

const char* version() { return FREQTRACK_VERSION; }

}  // namespace freqtrack
