#include "support/team.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "freqtrack/error.hpp"

#ifdef __linux__
#include <sched.h>
#endif

namespace freqtrack::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(50);
// A fit starts many short rounds in a row; waking a sleeping thread would cost as much as one.
constexpr auto kSpinTime = std::chrono::microseconds(300);

struct Seat {
  Team* team = nullptr;
  bool is_caller = false;
};
thread_local Seat current_seat;

int available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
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
    : interrupted_(options.interrupted), next_poll_(Clock::now() + kPollInterval) {
  const Index wanted =
      std::min<Index>(options.threads > 0 ? options.threads : available_cores(), useful_threads);
  helpers_.reserve(static_cast<std::size_t>(std::max<Index>(wanted, 1)));
  for (int worker = 1; worker < wanted; ++worker) {
    try {
      helpers_.emplace_back([this, worker] { serve(worker); });
    } catch (const std::system_error&) {
      break;  // The system has no more threads; fewer give the same result.
    }
  }
}

Team::~Team() {
  {
    const std::scoped_lock lock(mutex_);
    dismissed_ = true;
  }
  started_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void Team::run(Index items, const void* context, Call call) {
  items_ = items;
  batch_ = std::max<Index>(1, items / (Index{64} * size()));
  context_ = context;
  call_ = call;
  next_item_ = 0;
  failed_ = false;
  if (items > 1 && !helpers_.empty()) {
    {
      const std::scoped_lock lock(mutex_);
      busy_helpers_ = size() - 1;
      ++round_;
    }
    started_.notify_all();
  }
  take_items(0);
  await_helpers();
  if (failed_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Team::take_items(int worker) {
  const Seat outer = std::exchange(current_seat, {this, worker == 0});
  try {
    for (Index begin = next_item_.fetch_add(batch_); begin < items_;
         begin = next_item_.fetch_add(batch_)) {
      for (Index item = begin; item < std::min(begin + batch_, items_); ++item) {
        checkpoint();
        call_(context_, item, worker);
      }
    }
  } catch (...) {
    record_failure();
  }
  current_seat = outer;
}

void Team::serve(int worker) {
  for (std::uint64_t served = 0;; ++served) {
    const auto called = [&] { return dismissed_ || round_ != served; };
    if (!spin_until(called)) {
      std::unique_lock lock(mutex_);
      started_.wait(lock, called);
    }
    if (dismissed_) return;
    take_items(worker);
    {
      const std::scoped_lock lock(mutex_);
      --busy_helpers_;
    }
    finished_.notify_one();
  }
}

void Team::await_helpers() {
  const auto idle = [&] { return busy_helpers_ == 0; };
  if (idle() || spin_until(idle)) return;
  while (true) {
    {
      std::unique_lock lock(mutex_);
      if (finished_.wait_for(lock, kPollInterval, idle)) return;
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
  if (interrupted_()) throw Interrupted();
  next_poll_ = Clock::now() + kPollInterval;
}

void Team::record_failure() {
  const std::scoped_lock lock(mutex_);
  if (!failed_.exchange(true)) failure_ = std::current_exception();
}

void checkpoint() {
  const Seat seat = current_seat;
  if (seat.team == nullptr) return;
  if (seat.team->failed_.load(std::memory_order_relaxed)) throw Interrupted();
  if (seat.is_caller) seat.team->poll_caller();
}

}  // namespace freqtrack::detail
