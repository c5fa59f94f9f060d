#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Rows are padded to this many elements: a whole number of vectors in every instruction set.
inline constexpr Index kPadding = 8;

constexpr Index padded(Index count) { return (count + kPadding - 1) / kPadding * kPadding; }

/// A fixed array aligned to a cache line. It is left uninitialized, so pages that a call never
/// touches cost nothing.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index count)
      : data_(static_cast<T*>(
            ::operator new(sizeof(T) * static_cast<std::size_t>(padded(count)), kAlignment))) {}

  T* data() { return data_.get(); }
  [[nodiscard]] const T* data() const { return data_.get(); }
  T& operator[](Index i) { return data_.get()[i]; }
  const T& operator[](Index i) const { return data_.get()[i]; }

 private:
  static constexpr std::align_val_t kAlignment{64};
  struct Release {
    void operator()(T* data) const { ::operator delete(data, kAlignment); }
  };
  std::unique_ptr<T, Release> data_;
};

}  // namespace freqtrack::detail
