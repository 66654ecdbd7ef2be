// The orbit check on one row of a table.
//
// An orbit's first entry is the one whose states ascend within every class. If each other entry
// equals some earlier entry of its orbit, all equal the first. So a row whose leading states do not
// ascend is compared whole with the row where those of one more class do. Inside the other rows, a block
// whose states first descend at its own level is compared with the block where they are sorted.
#pragma once

#include <cstdint>
#include <numeric>
#include <unordered_map>
#include <utility>
#include <vector>

#include "plans.hpp"

namespace orbits {

constexpr Index kRowEntries = 8192;  // at least this many in a row: it should stay in the cache

// The leading levels from the slowest to the fastest, as rows are numbered. With the tied ones last, class by
// class, the row that one is compared with was mostly read just before.
inline PerAxis<int> row_order(const Layout& layout, const Partition& guess) {
  PerAxis<int> order, last;
  const int leading = layout.level_holding(kRowEntries);
  if (!leading) return {};
  for (int level = 0; level < layout.depth; ++level) last[guess.first[level]] = level;
  const auto rank = [&](int level) {
    const int first = guess.first[level];
    return std::pair(last[first] == first ? -1 : last[first], level);
  };
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.begin() + leading, [&](int a, int b) { return rank(a) < rank(b); });
  return order;
}

template <class Equal>
class RowCheck {
 public:
  RowCheck(const Layout& layout, const Partition& guess, Equal equal, Scan& scan, const PerAxis<int>& row_order)
      : layout_(layout), guess_(guess), equal_(equal), scan_(scan), row_order_(row_order),
        row_level_(layout.level_holding(kRowEntries)) {
    for (int level = 0; level < layout.depth; ++level)
      if (guess.previous[level] >= 0) last_tied_ = level;
    if (layout.entries() < kPlannedEntries) return;
    if (const int level = leaf_level(layout, guess, row_level_); level <= last_tied_) {
      leaf_level_ = level;
      plan_keys_ = plan_keys(layout, guess, level);
    }
  }

  Index items() const { return layout_.entries() / layout_.block[row_level_]; }

  // False if the row has an entry that differs from its orbit; `witness()` then shows it.
  bool passes(Index row) {
    Index here = 0, there = 0;
    for (int place = row_level_; place-- > 0;) {
      const int level = row_order_[place];
      states()[level] = row % layout_.axes[level].size;
      row /= layout_.axes[level].size;
    }
    const bool ascending = !sort_one_class();
    for (int level = 0; level < row_level_; ++level) {
      here += layout_.axes[level].offset(witness_.here[level]);
      there += layout_.axes[level].offset(witness_.there[level]);
    }
    if (!ascending) return blocks_equal(row_level_, here, there);
    return walk(row_level_, here);
  }

  const Witness& witness() const { return witness_; }

 private:
  Assignment& states() { return witness_.here; }

  // Makes `there` the leading states, with the fastest class that descends sorted. False if none does.
  bool sort_one_class() {
    Assignment& sorted = witness_.there;
    std::copy_n(states().begin(), row_level_, sorted.begin());
    for (int place = row_level_; place-- > 0;) {
      const int descent = row_order_[place], before = guess_.previous[descent];
      if (before < 0 || sorted[before] <= sorted[descent]) continue;
      for (int level = guess_.first[descent]; level < row_level_; ++level)
        if (guess_.first[level] == guess_.first[descent]) sink(sorted, level);
      return true;
    }
    return false;
  }

  // Moves the state at `level` to its place among the ascending ones before it in its class.
  void sink(Assignment& row, int level) const {
    for (int before; (before = guess_.previous[level]) >= 0 && row[before] > row[level]; level = before)
      std::swap(row[before], row[level]);
  }

  // The offset that `sink` would give the current block; `base` is that of the levels before `level`.
  Index sunk_offset(int level, Index base) {
    const Index state = states()[level];
    for (int before; (before = guess_.previous[level]) >= 0 && states()[before] > state; level = before)
      base += layout_.axes[level].offset(states()[before]) - layout_.axes[before].offset(states()[before]);
    return base + layout_.axes[level].offset(state);
  }

  // Calls `descent(level, here, there)` for each state at `level` that is below the one before it in
  // its class, and `onward(level + 1, here)` for the others.
  template <class Descent, class Onward>
  bool each_state(int level, Index base, Descent descent, Onward onward) {
    const Axis& axis = layout_.axes[level];
    const int before = guess_.previous[level];
    const Index reached = before < 0 ? 0 : states()[before];
    Index& state = states()[level];
    for (state = 0; state < reached; ++state)
      if (!descent(level, base + axis.offset(state), sunk_offset(level, base))) return false;
    for (; (level < last_tied_ || scan_.allows) && state < axis.size; ++state)
      if (!onward(level + 1, base + axis.offset(state))) return false;
    return true;
  }

  bool walk(int level, Index base) {
    if (level > last_tied_ || (level == leaf_level_ && plan_passes(base))) {
      scan_(layout_.data + base, layout_.block[level]);
      return true;
    }
    const auto compare = [this](int at, Index here, Index there) {
      if (blocks_equal(at + 1, here, there)) return true;
      std::copy_n(states().begin(), at + 1, witness_.there.begin());
      sink(witness_.there, at);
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
#ifdef __GNUC__
#pragma GCC unroll 4
#endif
    for (const auto pair : plan.pairs) doubt |= equal_.doubt(block + pair.here, block + pair.there);
    for (const auto& run : plan.runs) doubt |= equal_.doubt_run(block + run.here, block + run.there, run.count);
    return !doubt;
  }

  bool list_descents(Plan& plan, int level, Index base) {
    if (level > last_tied_) return true;
    const auto list = [&](int at, Index here, Index there) { return list_block(plan, at + 1, here, there); };
    return each_state(level, base, list, [&](int next, Index here) { return list_descents(plan, next, here); });
  }

  bool list_block(Plan& plan, int level, Index here, Index there) {
    if (level == layout_.depth && std::max(std::abs(here), std::abs(there)) > INT32_MAX) {
      plan.runs.push_back({here, there, 1});
    } else if (level == layout_.depth) {
      plan.pairs.push_back({static_cast<std::int32_t>(here), static_cast<std::int32_t>(there)});
    } else if (is_contiguous(level) && layout_.block[level] >= kShortRun) {
      plan.runs.push_back({here, there, layout_.block[level]});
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
    for (Assignment* side : {&witness_.here, &witness_.there}) layout_.states_in_block(level, place, *side);
    return false;
  }

  // The place of the first unequal entry in two blocks, or their size.
  Index first_difference(int level, const char* a, const char* b) const {
    const Index count = layout_.block[level];
    if (count > 1 && is_contiguous(level) && !equal_.doubt_run(a, b, count)) return count;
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
  Scan& scan_;
  const PerAxis<int>& row_order_;
  const int row_level_;
  int last_tied_ = -1;  // the last level that has an earlier one in its class
  int leaf_level_ = -1;
  std::vector<int> plan_keys_;
  std::unordered_map<Index, Plan> plans_;
  Witness witness_;
};

}  // namespace orbits
