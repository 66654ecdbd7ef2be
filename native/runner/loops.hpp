// A step as nested loops over three tables, and sharing such loops among threads.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <system_error>
#include <vector>

#include "../plan/steps.hpp"

namespace runner {

using namespace plan;

// Places in the result and in the two inputs.
struct Offsets {
  Index out, a, b;

  Offsets operator+(Offsets other) const { return {out + other.out, a + other.a, b + other.b}; }
  Offsets operator*(Index times) const { return {out * times, a * times, b * times}; }
  bool operator==(Offsets other) const { return out == other.out && a == other.a && b == other.b; }
};

struct Loop {
  Index size;
  Offsets stride;
  Index variable;
};

struct Operands {
  double* out;
  const double *a, *b;
};

// The fastest loop is first.
struct Nest {
  std::array<Loop, kMostAxes> loops;
  int depth = 0;
  Index total = 1;

  const Loop* begin() const { return loops.data(); }
  const Loop* end() const { return loops.data() + depth; }

  void add(const Loop& loop) { loops[depth++] = loop, total *= loop.size; }

  // As `add`, but a loop that carries on where the last one ends only makes that one longer.
  void extend(const Loop& loop) {
    if (!depth || !(loops[depth - 1].stride * loops[depth - 1].size == loop.stride)) return add(loop);
    loops[depth - 1].size *= loop.size, total *= loop.size;
  }
};

class Counter {
 public:
  explicit Counter(const Nest& nest, Index start = 0) : nest_(nest) {
    for (int level = 0; level < nest.depth; ++level) {
      states[level] = start ? start % nest.loops[level].size : 0;
      if (start) start /= nest.loops[level].size, at = at + nest.loops[level].stride * states[level];
    }
  }

  // After the last state it is at the first again.
  void next() {
    for (int level = 0; level < nest_.depth; ++level) {
      const Loop& loop = nest_.loops[level];
      at = at + loop.stride;
      if (++states[level] < loop.size) return;
      states[level] = 0, at = at + loop.stride * -loop.size;
    }
  }

  Offsets at{0, 0, 0};
  std::array<Index, kMostAxes> states;

 private:
  const Nest& nest_;
};

// Threads take tasks as they get to them, and none spins: on a busy machine the others just do more.
class Workers {
 public:
  Workers(int threads, std::function<void()> poll) : threads_(threads), poll_(std::move(poll)) {}

  // Counts work that was done, in nanoseconds, and now and then polls, which may throw.
  void tick(double nanoseconds) {
    if ((unpolled_ += nanoseconds) < kBetweenClocks) return;
    unpolled_ = 0;
    if (const auto now = std::chrono::steady_clock::now(); now - polled_ > std::chrono::milliseconds(50)) polled_ = now, poll_();
  }

  // Calls `work(first, last)` on stretches that cover the tasks.
  template <class Work>
  void share(Index tasks, double nanoseconds_each, Work work) {
    if (tasks * nanoseconds_each < kWorthAThread) return work(0, tasks), tick(tasks * nanoseconds_each);
    const Index stretch = 1 + static_cast<Index>(kStretch / nanoseconds_each);
    std::atomic<Index> next{0};
    const auto take = [&] {
      const Index first = next.fetch_add(stretch);
      if (first < tasks) work(first, std::min(first + stretch, tasks));
      return first < tasks;
    };
    std::vector<std::future<void>> helpers;  // each waits for its thread when it is destroyed
    try {
      const double wanted = std::min<double>(tasks, 2 * tasks * nanoseconds_each / kWorthAThread);
      for (int count = 1; count < std::min<double>(threads_, wanted); ++count)
        helpers.push_back(std::async(std::launch::async, [&] { while (take()) {} }));
    } catch (const std::system_error&) {
      // No more threads to be had: those running do the work.
    }
    try {
      while (take()) tick(stretch * nanoseconds_each);
      for (auto& helper : helpers) helper.get();
    } catch (...) {
      next = tasks;
      throw;
    }
  }

 private:
  static constexpr double kBetweenClocks = 1e6, kWorthAThread = 5e5, kStretch = 5e4;

  const int threads_;
  const std::function<void()> poll_;
  double unpolled_ = 0;
  std::chrono::steady_clock::time_point polled_ = std::chrono::steady_clock::now();
};

}  // namespace runner
