// Scratch whose size depends on a frame's contents, without a call of the system's allocator.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Blocks of a power of two in size, which are cut from one buffer and then reused. It serves the
/// thread that is in its scope, and no other.
class Pool {
 public:
  explicit Pool(Index bytes) : memory_(bytes), capacity_(static_cast<std::size_t>(bytes)) {}

  /// While it lives, this thread's new `Scratch` vectors draw on the pool. They must not outlive
  /// it.
  class Scope {
   public:
    explicit Scope(Pool* pool);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Pool* outer_;
  };

  static Pool* current();

  /// From the heap, if the pool is used up.
  void* take(std::size_t bytes);
  void give_back(void* block, std::size_t bytes);

 private:
  Buffer<std::byte> memory_;
  std::size_t capacity_;
  std::size_t used_ = 0;
  std::array<void*, 64> free_{};  ///< By the logarithm of the size. Each block points to the next.
};

template <class T>
struct PoolAllocator {
  using value_type = T;

  PoolAllocator() = default;
  template <class Other>
  PoolAllocator(const PoolAllocator<Other>& other) : pool(other.pool) {}

  T* allocate(std::size_t count) {
    if (pool == nullptr) return std::allocator<T>().allocate(count);
    return static_cast<T*>(pool->take(count * sizeof(T)));
  }

  void deallocate(T* block, std::size_t count) {
    if (pool == nullptr) return std::allocator<T>().deallocate(block, count);
    pool->give_back(static_cast<void*>(block), count * sizeof(T));
  }

  bool operator==(const PoolAllocator& other) const { return pool == other.pool; }
  bool operator!=(const PoolAllocator& other) const { return pool != other.pool; }

  Pool* pool = Pool::current();
};

template <class T>
using Scratch = std::vector<T, PoolAllocator<T>>;

template <class Key, class Value>
using ScratchMap = std::map<Key, Value, std::less<>, PoolAllocator<std::pair<const Key, Value>>>;

}  // namespace freqtrack::detail
