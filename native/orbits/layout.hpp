// Where each entry of a table lies in memory, for any strides and any matching of states.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

namespace orbits {

constexpr int kMaxAxes = 64;
using Index = std::ptrdiff_t;
template <class T>
using PerAxis = std::array<T, kMaxAxes>;
using Assignment = PerAxis<Index>;

struct Axis {
  int position;        // among the factor's arguments
  int kind;            // only axes of one kind can commute
  Index size;
  Index stride;        // in bytes
  const Index* order;  // where each state is stored; null if in its own place

  Index place(Index state) const { return order ? order[state] : state; }
  Index offset(Index state) const { return place(state) * stride; }
  Index state_at(Index place) const { return order ? std::find(order, order + size, place) - order : place; }
};

// The axes from the slowest to the fastest. A "level" is a place in that order, and the
// "block" of a level is the entries that share their states on all earlier levels.
struct Layout {
  const char* data;
  int depth;
  PerAxis<Axis> axes;
  std::array<Index, kMaxAxes + 1> block;  // entries in a block of each level
  int run_level;                          // from this level on, a block is evenly spaced
  Index run_step;

  Index entries() const { return block[0]; }

  Index offset(const Assignment& states) const {
    Index sum = 0;
    for (int level = 0; level < depth; ++level) sum += axes[level].offset(states[level]);
    return sum;
  }

  // Sets the states from `level` on to those of the entry at this place in a block.
  void states_in_block(int level, Index place, Assignment& states) const {
    for (int at = depth; at-- > level; place /= axes[at].size) states[at] = axes[at].state_at(place % axes[at].size);
  }

  // The deepest level whose blocks still hold `least` entries, or 0.
  int level_holding(Index least) const {
    int level = 0;
    while (level < depth && block[level + 1] >= least) ++level;
    return level;
  }

  // Call once `data`, `depth` and `axes` are set.
  void arrange() {
    std::sort(axes.begin(), axes.begin() + depth, [](const Axis& a, const Axis& b) {
      if ((a.size == 1) != (b.size == 1)) return a.size == 1;  // its stride means nothing
      if (std::abs(a.stride) != std::abs(b.stride)) return std::abs(a.stride) > std::abs(b.stride);
      return a.position < b.position;
    });
    block[depth] = 1;
    for (int level = depth; level-- > 0;) block[level] = block[level + 1] * axes[level].size;
    run_step = depth ? axes[depth - 1].stride : 0;
    run_level = depth;
    while (run_level > 0 && axes[run_level - 1].stride == run_step * block[run_level]) --run_level;
  }
};

// A partition of the levels: the first level of each one's class, and the one before it there (or -1).
struct Partition {
  PerAxis<int> first;
  PerAxis<int> previous;
};

inline bool joins_states(const Layout& layout, const Partition& partition) {
  for (int level = 0; level < layout.depth; ++level)
    if (partition.previous[level] >= 0 && layout.axes[level].size > 1) return true;
  return false;
}

// Looks for entries that a table may not hold, while a check has them in the cache. It is shown the first
// entry of every orbit, which speaks for the others once the check has passed.
struct Scan {
  bool (*allows)(const char* run, Index count) = nullptr;
  std::atomic<bool> found{false};

  void operator()(const char* run, Index count) {
    if (allows && !allows(run, count)) found = true;
  }
};

// Two assignments of one orbit whose entries differ.
struct Witness {
  Assignment here, there;
};

}  // namespace orbits
