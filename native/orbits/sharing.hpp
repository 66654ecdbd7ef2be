// A check's items in order, shared among threads.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <mutex>
#include <system_error>
#include <vector>

#include "layout.hpp"

namespace orbits {

constexpr Index kChunkEntries = Index{1} << 16;
constexpr Index kBytesPerThread = Index{2} << 20;  // starting a thread costs about as much as reading this
constexpr std::chrono::milliseconds kPollInterval{50};

struct Runner {
  int threads;
  std::function<void(double)> poll;  // called now and then with the share done; may throw to stop the search
};

// `make()` gives each thread a check of its own, with `items()`, `passes(item)` and `witness()`.
template <class Make>
class SharedCheck {
 public:
  SharedCheck(Make make, Index entries, Index entry_bytes, Index first_item)
      : make_(make), useful_threads_(entries / (kBytesPerThread / entry_bytes)), entries_(entries), next_(first_item) {}

  // False if the guess is wrong. Every item before `failed_item()` has then passed.
  bool passes(const Runner& runner) {
    auto check = make_();
    failed_ = items_ = check.items();
    chunk_ = std::max<Index>(1, kChunkEntries / (entries_ / items_));
    // A wrong guess mostly fails at once, before any thread is worth starting.
    if (check_chunk(check)) finish(check, runner);
    return failed_ == items_;
  }

  Index failed_item() const { return failed_; }
  const Witness& witness() const { return witness_; }

 private:
  template <class Check>
  void finish(Check& check, const Runner& runner) {
    std::vector<std::future<void>> helpers;  // each waits for its thread when it is destroyed
    try {
      start(helpers, std::min<Index>(runner.threads, useful_threads_));
      auto polled = std::chrono::steady_clock::now();
      while (check_chunk(check)) {
        if (std::chrono::steady_clock::now() - polled < kPollInterval) continue;
        runner.poll(std::min(1.0, static_cast<double>(next_) / items_));
        polled = std::chrono::steady_clock::now();
      }
      for (auto& helper : helpers) helper.get();
    } catch (...) {
      next_ = items_;
      throw;
    }
  }

  void start(std::vector<std::future<void>>& helpers, Index threads) {
    try {
      for (Index count = 1; count < threads; ++count)
        helpers.push_back(std::async(std::launch::async, [this] {
          auto check = make_();
          while (check_chunk(check)) {}
        }));
    } catch (const std::system_error&) {
      // No more threads to be had: those running do the work.
    }
  }

  // Whether there is more to do.
  template <class Check>
  bool check_chunk(Check& check) {
    const Index begin = next_.fetch_add(chunk_), end = std::min(begin + chunk_, failed_.load());
    for (Index item = begin; item < end; ++item) {
      if (check.passes(item)) continue;
      const std::lock_guard<std::mutex> lock(mutex_);
      if (item < failed_) {
        failed_ = item;
        witness_ = check.witness();
      }
      break;
    }
    return end < failed_;
  }

  const Make make_;
  const Index useful_threads_, entries_;
  Index items_, chunk_;
  std::atomic<Index> next_, failed_;
  std::mutex mutex_;
  Witness witness_;
};

}  // namespace orbits
