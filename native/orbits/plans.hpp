// The comparisons inside one small block, a leaf. They depend only on the states that its classes have
// reached before it, so they are listed once and replayed without branches.
#pragma once

#include <cstdint>
#include <vector>

#include "layout.hpp"

namespace orbits {

constexpr Index kPlannedEntries = 512;  // a smaller table is done before a plan would pay
constexpr Index kLeafEntries = 1024;    // at most this many in a leaf
constexpr Index kListingCost = 64;      // of an entry in a plan, in comparisons
constexpr Index kShortRun = 16;         // a plan lists the entries of a shorter run one by one

struct Plan {
  struct Pair { std::int32_t here, there; };
  struct Run { Index here, there, count; };
  bool listed = false;
  std::vector<Pair> pairs;
  std::vector<Run> runs;
};

// Calls `use(level, member)` for each level before the leaf whose class goes on in it. Members count from 1.
template <class Use>
void each_key(const Layout& layout, const Partition& guess, int leaf, Use use) {
  for (int level = leaf; level < layout.depth; ++level)
    for (int key = guess.previous[level], member = 1; key >= 0 && key < leaf; key = guess.previous[key])
      use(key, member++);
}

// The levels whose states choose the plan.
inline std::vector<int> plan_keys(const Layout& layout, const Partition& guess, int leaf) {
  std::vector<int> keys;
  each_key(layout, guess, leaf, [&](int key, int) { keys.push_back(key); });
  return keys;
}

// Listing costs a leaf for each plan, which must stay well below the table's size.
inline int leaf_level(const Layout& layout, const Partition& guess, int row_level) {
  int level = layout.depth;
  for (; level > row_level && layout.block[level - 1] <= kLeafEntries; --level) {
    // Only ascending states reach a leaf, so a class has one plan for each histogram.
    double cost = static_cast<double>(kListingCost * layout.block[level - 1]);
    each_key(layout, guess, level - 1, [&](int key, int member) { cost *= (layout.axes[key].size + member - 1.0) / member; });
    if (cost > static_cast<double>(layout.entries())) break;
  }
  return level;
}

}  // namespace orbits
