#include "support/pool.hpp"

#include <functional>
#include <utility>

namespace freqtrack::detail {
namespace {

thread_local Pool* current_pool = nullptr;

unsigned size_class(std::size_t bytes) {
  unsigned log_size = 6;
  while ((std::size_t{1} << log_size) < bytes) ++log_size;
  return log_size;
}

}  // namespace

Pool::Scope::Scope(Pool* pool) : outer_(std::exchange(current_pool, pool)) {}

Pool::Scope::~Scope() { current_pool = outer_; }

Pool* Pool::current() { return current_pool; }

void* Pool::take(std::size_t bytes) {
  const unsigned log_size = size_class(bytes);
  if (void*& first = free_[log_size]; first != nullptr) {
    return std::exchange(first, *static_cast<void**>(first));
  }
  const std::size_t size = std::size_t{1} << log_size;
  if (size > capacity_ - used_) return ::operator new(bytes);
  return memory_.data() + std::exchange(used_, used_ + size);
}

void Pool::give_back(void* block, std::size_t bytes) {
  const std::less<const void*> before;
  if (before(block, memory_.data()) || !before(block, memory_.data() + capacity_)) {
    return ::operator delete(block);
  }
  void*& first = free_[size_class(bytes)];
  new (block) void*(first);
  first = block;
}

}  // namespace freqtrack::detail
