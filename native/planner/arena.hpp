// An address for every table, in one block of memory that is reused as tables fall out of use.
#pragma once

#include <map>
#include <set>

#include "tree.hpp"

namespace planner {

constexpr double kUnshared = 1 << 14;  // so few entries in all are not worth reusing

class Arena {
 public:
  // The smallest gap that fits, or else the end.
  Index take(Index size) {
    const auto gap = by_size_.lower_bound({size, 0});
    if (gap == by_size_.end()) {
      peak = std::max(peak, end_ += size);
      return end_ - size;
    }
    const auto [room, address] = *gap;
    close(address, room);
    if (room > size) open(address + size, room - size);
    return address;
  }

  void release(Index address, Index size) {
    if (const auto after = by_address_.find(address + size); after != by_address_.end())
      size += close(after->first, after->second);
    if (auto before = by_address_.lower_bound(address); before != by_address_.begin())
      if (const auto [start, room] = *--before; start + room == address) address = start, size += close(start, room);
    if (address + size == end_) end_ = address;
    else open(address, size);
  }

  Index peak = 0;

 private:
  void open(Index address, Index size) { by_address_.emplace(address, size), by_size_.emplace(size, address); }
  Index close(Index address, Index size) { return by_address_.erase(address), by_size_.erase({size, address}), size; }

  std::map<Index, Index> by_address_;
  std::set<std::pair<Index, Index>> by_size_;
  Index end_ = 0;
};

// Sets the steps' addresses, and returns the entries that they span.
inline Index assign_addresses(std::vector<Step>& steps, const Tables& tables) {
  const auto makes = [](const Step& step) { return step.op <= kMax; };
  const auto input = [](const Step& step, int side) { return step.op == kLoad || (side && step.op == kReport) ? kNone : side ? step.b : step.a; };
  const auto size = [&](Index table) { return static_cast<Index>(tables.size(table)); };
  // Going back from the end, the first use that is met is a table's last.
  std::vector<char> is_used(tables.entries.size()), last_uses(steps.size());
  double total = 0;
  for (size_t at = steps.size(); at-- > 0;) {
    if (makes(steps[at])) {
      last_uses[at] = is_used[steps[at].out] ? 0 : 4;
      is_used[steps[at].out] = false;
      total += tables.size(steps[at].out);
    }
    for (int side : {0, 1})
      if (const Index table = input(steps[at], side); table != kNone && !is_used[table])
        is_used[table] = true, last_uses[at] |= 1 << side;
  }
  Arena arena;
  std::vector<Index> addresses(tables.entries.size());
  for (size_t at = 0; at < steps.size(); ++at) {
    Step& step = steps[at];
    const bool has_spare = step.op == kSum && step.adder != kNone;
    if (makes(step)) step.address = addresses[step.out] = arena.take(size(step.out));
    if (has_spare) step.spare = arena.take(size(step.out));
    if (total <= kUnshared) continue;
    if (has_spare) arena.release(step.spare, size(step.out));
    for (int side : {0, 1, 2})
      if (const Index table = side < 2 ? input(step, side) : step.out; last_uses[at] >> side & 1)
        arena.release(addresses[table], size(table));
  }
  return arena.peak;
}

}  // namespace planner
