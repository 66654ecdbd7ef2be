// The orbit check on a whole table, for one guess after another.
#pragma once

#include "row_check.hpp"
#include "sharing.hpp"
#include "tile_check.hpp"

namespace orbits {

template <class Equal>
class FullCheck {
 public:
  FullCheck(Equal equal, Scan& scan, const Runner& runner) : equal_(equal), scan_(scan), runner_(runner) {}

  // False if the guess is wrong; `witness()` then shows it. Only with the last layout `may_resume`.
  bool passes(const Layout& layout, const Partition& guess, bool may_resume) {
    // Rows that passed for some classes also pass for their subsets.
    if (!(may_resume && passed_rows_ && refines(guess, last_guess_, layout.depth))) passed_rows_ = 0;
    const int tiled = tiled_level(layout, guess, Equal::kBytes);
    if (tiled < 0) return rows_pass(layout, guess, scan_);
    passed_rows_ = 0;
    const bool passed = tiles_pass(layout, guess, tiled);
    passed_rows_ = 0;
    return passed;
  }

  const Witness& witness() const { return witness_; }

 private:
  bool rows_pass(const Layout& layout, const Partition& guess, Scan& scan) {
    if (!passed_rows_) row_order_ = row_order(layout, guess);
    SharedCheck check([&] { return RowCheck<Equal>(layout, guess, equal_, scan, row_order_); }, layout.entries(),
                      Equal::kBytes, passed_rows_);
    if (check.passes(runner_)) return true;
    witness_ = check.witness();
    passed_rows_ = check.failed_item();
    last_guess_ = guess;
    return false;
  }

  // A class's states can have any names. Those under which the last level is in order keep a tile's rows whole.
  bool tiles_pass(Layout layout, const Partition& guess, int last) {
    std::vector<Index> names(layout.axes[last].size);
    for (Index state = 0; state < layout.axes[last].size; ++state) names[layout.axes[last].place(state)] = state;
    std::vector<std::vector<Index>> orders;
    for (int level = last; level >= 0; level = guess.previous[level]) {
      std::vector<Index>& order = orders.emplace_back(names);
      for (Index& state : order) state = layout.axes[level].place(state);
      layout.axes[level].order = order.data();
    }
    Partition others = guess;
    others.first[last] = last;
    others.previous[last] = -1;
    Scan none;  // the tiles see the first entry of every orbit
    if (!joins_states(layout, others) || rows_pass(layout, others, none)) {
      SharedCheck check([&] { return TileCheck<Equal>(layout, guess, equal_, scan_, last); }, layout.entries(),
                        Equal::kBytes, 0);
      if (check.passes(runner_)) return true;
      witness_ = check.witness();
    }
    for (int level = last; level >= 0; level = guess.previous[level])
      for (Assignment* side : {&witness_.here, &witness_.there}) (*side)[level] = names[(*side)[level]];
    return false;
  }

  static bool refines(const Partition& fine, const Partition& coarse, int depth) {
    for (int level = 0; level < depth; ++level)
      if (coarse.first[level] != coarse.first[fine.first[level]]) return false;
    return true;
  }

  const Equal equal_;
  Scan& scan_;
  const Runner& runner_;
  Index passed_rows_ = 0;
  PerAxis<int> row_order_;
  Partition last_guess_;
  Witness witness_;
};

}  // namespace orbits
