// Copies one entry of each orbit, with no index array near the size of the result.
//
// An axis of the result runs over the ascending assignments of its members. Both where an entry
// comes from and where it goes are sums with one term for each member, so the whole copy is a nest
// of loops in which a member starts from the state of the member before it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gather {

using Index = std::int64_t;
using Member = std::vector<Index>;  // the source offset of each state, in bytes
using Axis = std::vector<Member>;

constexpr std::size_t kTailEntries = 2048;

struct Move {
  Index from, to;

  Move operator+(Move other) const { return {from + other.from, to + other.to}; }
};

struct Loop {
  std::vector<Move> moves;
  std::vector<std::size_t> starts;  // the first move, given the state of the loop outside this one
  bool ascends;                     // whether that state matters

  std::size_t start(std::size_t outer_state) const { return ascends ? starts[outer_state] : 0; }
};

// The number of ascending assignments, or -1 if it is above `most`.
inline Index axis_length(const Axis& axis, Index most) {
  std::vector<Index> counts(axis[0].size(), 1);
  for (std::size_t member = 0; member < axis.size(); ++member)
    for (std::size_t state = 1; state < counts.size(); ++state)
      if ((counts[state] += counts[state - 1]) > most) return -1;
  return counts.back();
}

// An axis's loops, outermost first. `stride` is the result's, in bytes.
inline std::vector<Loop> loops_of(const Axis& axis, Index stride) {
  const std::size_t states = axis[0].size();
  std::vector<Loop> loops(axis.size());
  // from[s] counts the assignments of the members after this one that use no state below s.
  std::vector<Index> from(states, 1);
  for (std::size_t member = axis.size(); member--;) {
    Loop& loop = loops[member];
    loop.ascends = member > 0;
    Index before = 0;
    for (std::size_t state = 0; state < states; before += from[state++]) {
      loop.moves.push_back({axis[member][state], (before - (from[0] - from[state])) * stride});
      loop.starts.push_back(state);
    }
    for (std::size_t state = states - 1; state--;) from[state] += from[state + 1];
  }
  return loops;
}

// One loop that does the work of two nested ones.
inline Loop fused(const Loop& outer, const Loop& inner) {
  Loop both{{}, {}, outer.ascends};
  for (std::size_t state = 0; state < outer.moves.size(); ++state) {
    both.starts.push_back(both.moves.size());
    const Move base = outer.moves[state];
    for (std::size_t place = inner.start(state); place < inner.moves.size(); ++place)
      both.moves.push_back(base + inner.moves[place]);
  }
  return both;
}

inline Index reach(const Member& member) {
  const auto [low, high] = std::minmax_element(member.begin(), member.end());
  return *high - *low;
}

// The axes that take the shortest steps through the source go innermost, so a cache line is fetched once.
inline std::vector<Loop> plan(std::vector<Axis> axes, const std::vector<Index>& strides) {
  std::vector<std::size_t> order;
  for (Axis& axis : axes) {
    std::stable_sort(axis.begin(), axis.end(), [](auto& a, auto& b) { return reach(a) > reach(b); });
    order.push_back(order.size());
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return reach(axes[a].back()) > reach(axes[b].back()); });
  std::vector<Loop> loops{{{{0, 0}}, {0}, false}};
  for (std::size_t axis : order)
    for (Loop& loop : loops_of(axes[axis], strides[axis])) loops.push_back(std::move(loop));
  while (loops.size() > 1 && loops.back().moves.size() <= kTailEntries / loops.end()[-2].moves.size()) {
    loops.end()[-2] = fused(loops.end()[-2], loops.back());
    loops.pop_back();
  }
  return loops;
}

template <std::size_t kBytes>
void run(const Loop* loop, const Loop* last, std::size_t outer_state, const char* source, char* target, Move base) {
  const Move* moves = loop->moves.data();
  const std::size_t end = loop->moves.size();
  if (loop == last) {
    for (std::size_t place = loop->start(outer_state); place < end; ++place)
      std::memcpy(target + (base.to + moves[place].to), source + (base.from + moves[place].from), kBytes);
    return;
  }
  for (std::size_t state = loop->start(outer_state); state < end; ++state)
    run<kBytes>(loop + 1, last, state, source, target, base + moves[state]);
}

}  // namespace gather
