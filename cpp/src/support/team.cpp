#include "support/team.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "freqtrack/error.hpp"
#include "support/flush_denormals.hpp"
#include "support/machine.hpp"

#ifndef _WIN32
#include <unistd.h>
#endif

namespace freqtrack::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(50);
// A fit starts many short rounds in a row; waking a sleeping thread would cost as much as one.
constexpr auto kSpinTime = std::chrono::microseconds(300);

constexpr Index kItemsACheck = 8;

struct Membership {
  Team* team = nullptr;
  bool is_caller = false;
};
thread_local Membership current_membership;

long this_process() {
#ifdef _WIN32
  return 0;
#else
  return getpid();
#endif
}

template <class Ready>
bool spin_until(const Ready& ready) {
  const auto deadline = Clock::now() + kSpinTime;
  while (!ready()) {
    if (Clock::now() > deadline) return false;
    std::this_thread::yield();
  }
  return true;
}

}  // namespace

Team::Team(const Options& options, Index useful_threads)
    : interrupted_(options.interrupted),
      next_poll_(Clock::now() + kPollInterval),
      process_(this_process()) {
  const Index wanted =
      std::min<Index>(options.threads > 0 ? options.threads : available_cores(), useful_threads);
  shares_ = std::vector<Share>(std::max<Index>(wanted, 1));
  shared_->threads.reserve(shares_.size());
  for (int worker = 1; worker < wanted; ++worker) {
    try {
      shared_->threads.emplace_back([this, worker] { serve(worker); });
    } catch (const std::system_error&) {
      break;  // The system has no more threads; fewer give the same result.
    }
  }
}

Team::~Team() {
  if (size() > 1 && process_ != this_process()) {
    [[maybe_unused]] const Shared* abandoned = shared_.release();
    return;
  }
  {
    const std::scoped_lock lock(shared_->mutex);
    stopping_ = true;
  }
  shared_->started.notify_all();
  for (std::thread& thread : shared_->threads) thread.join();
}

void Team::run(Index items, Job job, Job own) {
  batch_ = std::max<Index>(1, items / (Index{64} * size()));
  job_ = job;
  for (Index worker = 0; worker < size(); ++worker) {
    shares_[worker].next = (items * worker + size() - 1) / size();
    shares_[worker].end = (items * (worker + 1) + size() - 1) / size();
  }
  failed_ = false;
  if (items > 1 && size() > 1 && process_ == this_process()) {
    {
      const std::scoped_lock lock(shared_->mutex);
      busy_threads_ = size() - 1;
      ++round_;
    }
    shared_->started.notify_all();
  }
  take_items(0, own);
  await_threads();
  if (failed_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::take_items(int worker, Job first) {
  const Membership outer = std::exchange(current_membership, {this, worker == 0});
  try {
    if (first.call != nullptr) first.call(first.context, 0, worker);
    for (int i = 0; i < size(); ++i) {
      Share& share = shares_[(worker + i) % size()];
      while (share.next.load(std::memory_order_relaxed) < share.end) {
        const Index begin = share.next.fetch_add(batch_);
        for (Index item = begin; item < std::min(begin + batch_, share.end); ++item) {
          // Items that come in batches may be so light that reading the clock would show.
          if ((item - begin) % kItemsACheck == 0) checkpoint();
          job_.call(job_.context, item, worker);
        }
      }
    }
  } catch (...) {
    record_failure();
  }
  current_membership = outer;
}

void Team::serve(int worker) {
  for (std::uint64_t served = 0;; ++served) {
    const auto called = [&] { return stopping_ || round_ != served; };
    if (!spin_until(called)) {
      std::unique_lock lock(shared_->mutex);
      shared_->started.wait(lock, called);
    }
    if (stopping_) return;
    take_items(worker, {});
    {
      const std::scoped_lock lock(shared_->mutex);
      --busy_threads_;
    }
    shared_->finished.notify_one();
  }
}

void Team::await_threads() {
  const auto idle = [&] { return busy_threads_ == 0; };
  if (idle() || spin_until(idle)) return;
  while (true) {
    {
      std::unique_lock lock(shared_->mutex);
      if (shared_->finished.wait_for(lock, kPollInterval, idle)) return;
    }
    try {
      if (!failed_) poll_caller();
    } catch (...) {
      record_failure();
    }
  }
}

void Team::poll_caller() {
  if (!interrupted_ || Clock::now() < next_poll_) return;
  const FlushDenormals as_usual(false);  // The caller's code may run signal handlers.
  if (interrupted_()) throw Interrupted();
  next_poll_ = Clock::now() + kPollInterval;
}

void Team::record_failure() {
  if (!failed_.exchange(true)) failure_ = std::current_exception();
}

void checkpoint() {
  const Membership membership = current_membership;
  if (membership.team == nullptr) return;
  if (membership.team->failed_.load(std::memory_order_relaxed)) throw Interrupted();
  if (membership.is_caller) membership.team->poll_caller();
}

}  // namespace freqtrack::detail
