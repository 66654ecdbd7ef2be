// The orbit check on one row of a table.
//
// An orbit's first entry is the one whose states ascend within every class. If each other entry
// equals some earlier entry of its orbit, all equal the first. So a row whose leading states do not
// ascend is compared whole with the row where they do, and inside the other rows a block is compared
// at the first level where the states descend.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

#include "layout.hpp"

namespace orbits {

constexpr Index kRowEntries = 2048;     // at least this many in a row: it should stay in the cache
constexpr Index kPlannedEntries = 512;  // a smaller table is done before a plan would pay
constexpr Index kLeafEntries = 256;     // at most this many in a block that follows a plan
constexpr Index kListingCost = 64;      // of an entry in a plan, in comparisons
constexpr Index kShortRun = 8;          // a plan lists the entries of a shorter run one by one

template <class Equal>
class RowCheck {
 public:
  RowCheck(const Layout& layout, const Partition& guess, Equal equal)
      : layout_(layout), guess_(guess), equal_(equal), row_level_(layout.level_holding(kRowEntries)) {
    for (int level = 0; level < layout.depth; ++level)
      if (guess.previous[level] >= 0) last_tied_ = level;
    if (layout.entries() >= kPlannedEntries) choose_leaf_level();
  }

  // False if the row has an entry that differs from its orbit; `witness()` then shows it.
  bool passes(Index row) {
    Index here = 0, there = 0;
    for (int level = row_level_; level-- > 0;) {
      states()[level] = row % layout_.axes[level].size;
      row /= layout_.axes[level].size;
    }
    const bool ascending = sort_leading_states();
    for (int level = 0; level < row_level_; ++level) {
      here += layout_.axes[level].offset(witness_.here[level]);
      there += layout_.axes[level].offset(witness_.there[level]);
    }
    return ascending ? walk(row_level_, here) : blocks_equal(row_level_, here, there);
  }

  const Witness& witness() const { return witness_; }

 private:
  // The comparisons inside one small block. They depend only on the states that its classes have
  // reached before it, so they are listed once and replayed without branches.
  struct Plan {
    struct Pair { Index here, there; };
    struct Run { Index here, there, bytes; };
    bool listed = false;
    std::vector<Pair> pairs;
    std::vector<Run> runs;
  };

  Assignment& states() { return witness_.here; }

  void choose_leaf_level() {
    // Listing costs a block for each plan, which must stay well below the table's size.
    const auto fits = [&](int level) {
      const Index size = layout_.block[level];
      return size <= kLeafEntries && kListingCost * plan_count(level) * size <= layout_.entries();
    };
    int level = layout_.depth;
    while (level > row_level_ && fits(level - 1)) --level;
    if (level > last_tied_) return;
    leaf_level_ = level;
    for (; level <= last_tied_; ++level)
      if (is_plan_key(guess_.previous[level], leaf_level_)) plan_keys_.push_back(guess_.previous[level]);
    plans_.resize(plan_count(leaf_level_));
  }

  static bool is_plan_key(int before, int leaf_level) { return before >= 0 && before < leaf_level; }

  Index plan_count(int leaf_level) const {
    Index plans = 1;
    for (int level = leaf_level; level <= last_tied_; ++level)
      if (is_plan_key(guess_.previous[level], leaf_level)) plans *= layout_.axes[level].size;
    return plans;
  }

  bool sort_leading_states() {
    Assignment& sorted = witness_.there;
    bool ascending = true;
    for (int level = 0; level < row_level_; ++level) {
      sorted[level] = states()[level];
      for (int at = level, before; (before = guess_.previous[at]) >= 0 && sorted[before] > sorted[at]; at = before) {
        std::swap(sorted[before], sorted[at]);
        ascending = false;
      }
    }
    return ascending;
  }

  // Calls `descent(level, here, there)` for each state at `level` that is below the one before it in
  // its class, and `onward(level + 1, here)` for the others.
  template <class Descent, class Onward>
  bool each_state(int level, Index base, Descent descent, Onward onward) {
    const Axis& axis = layout_.axes[level];
    const int before = guess_.previous[level];
    const Index reached = before < 0 ? 0 : states()[before];
    Index& state = states()[level];
    for (state = 0; state < reached; ++state) {
      const Axis& other = layout_.axes[before];
      const Index swapped = base - other.offset(reached) + other.offset(state) + axis.offset(reached);
      if (!descent(level, base + axis.offset(state), swapped)) return false;
    }
    for (; level < last_tied_ && state < axis.size; ++state)
      if (!onward(level + 1, base + axis.offset(state))) return false;
    return true;
  }

  bool walk(int level, Index base) {
    if (level > last_tied_ || (level == leaf_level_ && plan_passes(base))) return true;
    const auto compare = [this](int at, Index here, Index there) {
      if (blocks_equal(at + 1, here, there)) return true;
      std::copy_n(states().begin(), at + 1, witness_.there.begin());
      std::swap(witness_.there[at], witness_.there[guess_.previous[at]]);
      return false;
    };
    return each_state(level, base, compare, [this](int next, Index here) { return walk(next, here); });
  }

  // False where bits differ. The plain walk then decides, and finds the witness.
  bool plan_passes(Index base) {
    Index key = 0;
    for (int level : plan_keys_) key = key * layout_.axes[level].size + states()[level];
    Plan& plan = plans_[key];
    if (!plan.listed) plan.listed = list_descents(plan, leaf_level_, 0);
    const char* block = layout_.data + base;
    std::uint64_t doubt = 0;
    for (const auto& pair : plan.pairs) doubt |= Equal::doubt(block + pair.here, block + pair.there);
    for (const auto& run : plan.runs) doubt |= std::memcmp(block + run.here, block + run.there, run.bytes) != 0;
    return !doubt;
  }

  bool list_descents(Plan& plan, int level, Index base) {
    const auto list = [&](int at, Index here, Index there) { return list_block(plan, at + 1, here, there); };
    return each_state(level, base, list, [&](int next, Index here) { return list_descents(plan, next, here); });
  }

  bool list_block(Plan& plan, int level, Index here, Index there) {
    if (level == layout_.depth) {
      plan.pairs.push_back({here, there});
    } else if (is_contiguous(level) && layout_.block[level] >= kShortRun) {
      plan.runs.push_back({here, there, layout_.block[level] * Equal::kBytes});
    } else {
      const Axis& axis = layout_.axes[level];
      for (Index place = 0; place < axis.size; ++place)
        list_block(plan, level + 1, here + place * axis.stride, there + place * axis.stride);
    }
    return true;
  }

  bool is_contiguous(int level) const { return level >= layout_.run_level && layout_.run_step == Equal::kBytes; }

  // On a mismatch, puts its states from `level` on into both sides of the witness.
  bool blocks_equal(int level, Index here, Index there) {
    const Index count = layout_.block[level];
    Index place = first_difference(level, layout_.data + here, layout_.data + there);
    if (place == count) return true;
    for (int at = layout_.depth; at-- > level; place /= layout_.axes[at].size)
      witness_.here[at] = witness_.there[at] = layout_.axes[at].state_at(place % layout_.axes[at].size);
    return false;
  }

  // The place of the first unequal entry in two blocks, or their size.
  Index first_difference(int level, const char* a, const char* b) const {
    const Index count = layout_.block[level];
    // The C library picks memcmp's vector instructions at run time.
    if (count > 1 && is_contiguous(level) && !std::memcmp(a, b, count * Equal::kBytes)) return count;
    if (level >= layout_.run_level) {
      Index place = 0;
      while (place < count && equal_(a + place * layout_.run_step, b + place * layout_.run_step)) ++place;
      return place;
    }
    const Index inner = layout_.block[level + 1], stride = layout_.axes[level].stride;
    for (Index outer = 0; outer < layout_.axes[level].size; ++outer) {
      const Index place = first_difference(level + 1, a + outer * stride, b + outer * stride);
      if (place < inner) return outer * inner + place;
    }
    return count;
  }

  const Layout& layout_;
  const Partition& guess_;
  const Equal equal_;
  const int row_level_;
  int last_tied_ = -1;  // the last level that has an earlier one in its class
  int leaf_level_ = -1;
  std::vector<int> plan_keys_;
  std::vector<Plan> plans_;
  Witness witness_;
};

}  // namespace orbits
