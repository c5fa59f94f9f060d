#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

constexpr Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

/// Arrays of gates are padded to this many: a whole number of vectors in every instruction set.
inline constexpr Index kPadding = 16;

constexpr Index padded(Index count) { return round_up(count, kPadding); }

/// Rows of states, knots or lags are short, and are padded to half as many.
inline constexpr Index kRowPadding = 8;

constexpr Index padded_row(Index count) { return round_up(count, kRowPadding); }

/// Cores fetch cache lines in pairs, so what one thread writes must keep this far from all else.
inline constexpr std::size_t kCacheBlock = 128;

/// Asks the system for large pages, where it has them. Small ones cost a tenth of a large frame's
/// time.
void prefer_large_pages(void* block, std::size_t bytes);

/// A fixed array that shares no cache block. It is left uninitialized, so pages that a call never
/// touches cost nothing.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index count) {
    const std::size_t blocks =
        sizeof(T) * static_cast<std::size_t>(padded(count)) / kCacheBlock + 1;
    data_.reset(static_cast<T*>(::operator new(blocks * kCacheBlock, kAlignment)));
    prefer_large_pages(data_.get(), blocks * kCacheBlock);
  }

  T* data() { return data_.get(); }
  [[nodiscard]] const T* data() const { return data_.get(); }
  T& operator[](Index i) { return data_.get()[i]; }
  const T& operator[](Index i) const { return data_.get()[i]; }

 private:
  static constexpr std::align_val_t kAlignment{kCacheBlock};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, kAlignment); }
  };
  std::unique_ptr<T, Release> data_;
};

}  // namespace freqtrack::detail
