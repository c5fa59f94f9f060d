#include "support/buffer.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace freqtrack::detail {

void prefer_large_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{1} << 21U;
  if (bytes < 2 * kLargePage || std::align(kLargePage, kLargePage, block, bytes) == nullptr) return;
  madvise(block, bytes / kLargePage * kLargePage, MADV_HUGEPAGE);  // A refusal only costs time.
#endif
}

}  // namespace freqtrack::detail
