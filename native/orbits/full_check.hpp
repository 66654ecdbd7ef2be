// The orbit check on a whole table: its rows in order, shared among threads.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <mutex>
#include <system_error>
#include <vector>

#include "row_check.hpp"

namespace orbits {

constexpr Index kChunkEntries = Index{1} << 16;
constexpr Index kBytesPerThread = Index{2} << 20;  // starting a thread costs about as much as reading this
constexpr std::chrono::milliseconds kPollInterval{50};

struct Runner {
  int threads;
  std::function<void(double)> poll;  // called now and then with the share done; may throw to stop the check
};

template <class Equal>
class FullCheck {
 public:
  FullCheck(const Layout& layout, const Partition& guess, Equal equal, Index first_row)
      : layout_(layout), guess_(guess), equal_(equal), next_(first_row) {
    const Index row_entries = layout.block[layout.level_holding(kRowEntries)];
    rows_ = layout.entries() / row_entries;
    chunk_ = std::max<Index>(1, kChunkEntries / row_entries);
    failed_ = rows_;
  }

  // False if the guess is wrong. Every row before `failed_row()` has then passed.
  bool passes(const Runner& runner) {
    RowCheck<Equal> check(layout_, guess_, equal_);
    // A wrong guess mostly fails at once, before any thread is worth starting.
    if (check_chunk(check)) finish(check, runner);
    return failed_ == rows_;
  }

  Index failed_row() const { return failed_; }
  const Witness& witness() const { return witness_; }

 private:
  void finish(RowCheck<Equal>& check, const Runner& runner) {
    std::vector<std::future<void>> helpers;  // each waits for its thread when it is destroyed
    try {
      start(helpers, std::min<Index>(runner.threads, layout_.entries() / (kBytesPerThread / Equal::kBytes)));
      auto polled = std::chrono::steady_clock::now();
      while (check_chunk(check)) {
        if (std::chrono::steady_clock::now() - polled < kPollInterval) continue;
        runner.poll(std::min(1.0, static_cast<double>(next_) / rows_));
        polled = std::chrono::steady_clock::now();
      }
      for (auto& helper : helpers) helper.get();
    } catch (...) {
      next_ = rows_;
      throw;
    }
  }

  void start(std::vector<std::future<void>>& helpers, Index threads) {
    try {
      for (Index count = 1; count < threads; ++count)
        helpers.push_back(std::async(std::launch::async, [this] {
          RowCheck<Equal> check(layout_, guess_, equal_);
          while (check_chunk(check)) {}
        }));
    } catch (const std::system_error&) {
      // No more threads to be had: those running do the work.
    }
  }

  // Whether there is more to do.
  bool check_chunk(RowCheck<Equal>& check) {
    const Index begin = next_.fetch_add(chunk_), end = std::min(begin + chunk_, failed_.load());
    for (Index row = begin; row < end; ++row) {
      if (check.passes(row)) continue;
      const std::lock_guard<std::mutex> lock(mutex_);
      if (row < failed_) {
        failed_ = row;
        witness_ = check.witness();
      }
      break;
    }
    return end < failed_;
  }

  const Layout& layout_;
  const Partition& guess_;
  const Equal equal_;
  Index rows_, chunk_;
  std::atomic<Index> next_, failed_;
  std::mutex mutex_;
  Witness witness_;
};

}  // namespace orbits
