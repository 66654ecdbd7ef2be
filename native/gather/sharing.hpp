// Shares a nest of loops among threads.
#pragma once

#include <atomic>
#include <future>
#include <system_error>

#include "gather.hpp"

namespace gather {

constexpr Index kEntriesPerThread = Index{1} << 14;  // fewer do not repay the start of a thread
constexpr std::size_t kTasksPerThread = 16;

struct Task {
  std::size_t outer_state;
  Move base;
};

template <std::size_t kBytes>
void run_shared(const std::vector<Loop>& loops, const char* source, char* target, std::size_t threads) {
  // Unroll the outer loops into tasks.
  const Loop* loop = &loops.front();
  std::vector<Task> tasks{{0, {0, 0}}};
  for (; threads > 1 && loop != &loops.back() && tasks.size() < kTasksPerThread * threads; ++loop) {
    std::vector<Task> finer;
    for (const Task& task : tasks)
      for (std::size_t state = loop->start(task.outer_state); state < loop->moves.size(); ++state)
        finer.push_back({state, task.base + loop->moves[state]});
    tasks = std::move(finer);
  }

  // Each thread starts on its own stretch, so that two seldom wait for the same new page.
  std::vector<std::atomic<bool>> taken(tasks.size());
  const auto work = [&](std::size_t thread) {
    for (std::size_t step = 0; step < tasks.size(); ++step) {
      const std::size_t task = (thread * tasks.size() / threads + step) % tasks.size();
      if (!taken[task].exchange(true))
        run<kBytes>(loop, &loops.back(), tasks[task].outer_state, source, target, tasks[task].base);
    }
  };
  std::vector<std::future<void>> helpers;  // each waits for its thread when it is destroyed
  try {
    for (std::size_t thread = 1; thread < threads; ++thread)
      helpers.push_back(std::async(std::launch::async, work, thread));
  } catch (const std::system_error&) {
    // The threads that did start take every task.
  }
  work(0);
}

}  // namespace gather
