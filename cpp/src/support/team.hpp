// A parallel loop that allocates nothing and can be interrupted.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/options.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Threads that live as long as one call or plan. In a child of `fork`, which has none of them, the
/// caller does all the work.
class Team {
 public:
  /// `useful_threads` keeps small jobs from paying for threads that they cannot feed.
  Team(const Options& options, Index useful_threads);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

  [[nodiscard]] int size() const { return static_cast<int>(shared_->threads.size()) + 1; }

  /// Calls `work(item, worker)` for each item, without allocating, and rethrows its first error.
  template <class Work>
  void for_each(Index items, const Work& work) {
    run(items, job_of(work), {});
  }

  /// The same, while the calling thread first does `own()`. That must not use the team.
  template <class Own, class Work>
  void for_each_beside(const Own& own, Index items, const Work& work) {
    run(items, job_of(work), job_of([&](Index /*item*/, int /*worker*/) { own(); }));
  }

  /// Two jobs that share nothing, side by side.
  template <class First, class Second>
  void run_both(const First& first, const Second& second) {
    for_each(2, [&](Index job, int /*worker*/) { job == 0 ? first() : second(); });
  }

 private:
  struct Job {
    const void* context;
    void (*call)(const void*, Index item, int worker);
  };

  template <class Work>
  static Job job_of(const Work& work) {
    return {&work, [](const void* context, Index item, int worker) {
              (*static_cast<const Work*>(context))(item, worker);
            }};
  }
  friend void checkpoint();

  /// What a child of `fork` must neither use nor destroy.
  struct Shared {
    std::vector<std::thread> threads;
    std::mutex mutex;
    std::condition_variable started;
    std::condition_variable finished;
  };

  /// A worker begins with the same share of the items in every loop, which its cache may still
  /// hold. Then it helps the others.
  struct alignas(kCacheBlock) Share {
    std::atomic<Index> next{0};
    Index end = 0;
  };

  void run(Index items, Job job, Job own);
  void take_items(int worker, Job first);
  void serve(int worker);
  void await_threads();
  void poll_caller();
  void record_failure();

  std::function<bool()> interrupted_;
  std::chrono::steady_clock::time_point next_poll_;
  std::unique_ptr<Shared> shared_ = std::make_unique<Shared>();
  long process_;
  std::atomic<std::uint64_t> round_{0};
  std::atomic<int> busy_threads_{0};
  std::vector<Share> shares_;  ///< By worker.
  std::atomic<bool> failed_{false};
  std::atomic<bool> stopping_{false};
  std::exception_ptr failure_;
  Index batch_ = 1;
  Job job_{};
};

/// For long loops inside `Team::for_each`: throws `Interrupted` once the job is to stop.
void checkpoint();

/// The threads that are worth starting for this many gates.
inline Index threads_worth(Index gates, Index pulses) { return 1 + gates / (1 + 4096 / pulses); }

}  // namespace freqtrack::detail
