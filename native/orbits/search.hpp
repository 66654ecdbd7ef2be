// Guess the classes, check the guess, and repair it from the mismatch until it passes.
//
// The answer is exact because a class stands only after the full check, and an axis is kept out of a
// class only when two entries have shown that it does not commute with one of the members.
#pragma once

#include <cstdint>

#include "full_check.hpp"

namespace orbits {

constexpr int kMostProbes = 12;

template <class Equal>
class Search {
 public:
  Search(const Layout& layout, Equal equal) : layout_(layout), equal_(equal) {
    std::fill_n(apart_.begin(), layout.depth, 0);
    choose_probes();
  }

  Partition run(const Runner& runner) {
    Partition guess = make_guess();
    Index first_row = 0;
    while (joins_states(guess)) {
      ++checks;
      FullCheck<Equal> check(layout_, guess, equal_, first_row);
      if (check.passes(runner)) break;
      learn(check.witness(), guess);
      const Partition repaired = make_guess();
      // Rows that passed for some classes also pass for their subsets.
      first_row = refines(repaired, guess) ? check.failed_row() : 0;
      guess = repaired;
    }
    return guess;
  }

  int checks = 0;

 private:
  void choose_probes() {
    probe_count_ = layout_.entries() < kPlannedEntries ? 2 : kMostProbes;
    std::uint64_t random = 0;
    for (int probe = 0; probe < probe_count_; ++probe) {
      for (int level = 0; level < layout_.depth; ++level) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        const std::uint64_t size = std::min<std::uint64_t>(layout_.axes[level].size, UINT32_MAX);
        probes_[probe][level] = static_cast<Index>((random >> 32) * size >> 32);
      }
      probe_offsets_[probe] = layout_.offset(probes_[probe]);
    }
  }

  // Each axis joins the first class that nothing has shown it to be apart from.
  Partition make_guess() {
    Partition guess;
    PerAxis<std::uint64_t> members;
    PerAxis<int> last;
    for (int level = 0; level < layout_.depth; ++level) {
      int first = 0;
      while (first < level && !(guess.first[first] == first && may_join(level, first, members[first]))) ++first;
      guess.first[level] = first;
      guess.previous[level] = first < level ? last[first] : -1;
      members[first] = (first < level ? members[first] : 0) | std::uint64_t{1} << level;
      last[first] = level;
    }
    return guess;
  }

  bool may_join(int level, int first, std::uint64_t members) {
    if (layout_.axes[level].kind != layout_.axes[first].kind || (apart_[level] & members)) return false;
    for (int probe = 0; probe < probe_count_; ++probe)
      if (separates(probes_[probe], probe_offsets_[probe], first, level)) return false;
    return true;
  }

  // Swaps the states of axes i and j in a row, made unequal first if need be, and notes a difference.
  bool separates(const Assignment& row, Index offset, int i, int j) {
    const Axis &a = layout_.axes[i], &b = layout_.axes[j];
    const Index s = row[i], t = row[j] != s ? row[j] : s + 1 < a.size ? s + 1 : 0;
    const char* rest = layout_.data + (offset - a.offset(s) - b.offset(row[j]));
    if (equal_(rest + (a.offset(s) + b.offset(t)), rest + (a.offset(t) + b.offset(s)))) return false;
    apart_[i] |= std::uint64_t{1} << j;
    apart_[j] |= std::uint64_t{1} << i;
    return true;
  }

  // Swaps lead from one side of the witness to the other, and one of them changes the entry.
  void learn(const Witness& witness, const Partition& guess) {
    Assignment row = witness.here;
    for (int i = 0; i < layout_.depth; ++i) {
      for (int j = i + 1; j < layout_.depth && row[i] != witness.there[i]; ++j) {
        if (guess.first[j] != guess.first[i] || row[j] != witness.there[i]) continue;
        if (separates(row, layout_.offset(row), i, j)) return learn_around(row, i, j);
        std::swap(row[i], row[j]);
      }
    }
  }

  // The row shows that i and j are apart, but not where the other axes belong. Finding out here
  // saves a pass over the table for each of them.
  void learn_around(Assignment row, int i, int j) {
    for (int k = 0; k < layout_.depth; ++k) {
      if (k == i || k == j || layout_.axes[k].kind != layout_.axes[i].kind) continue;
      // Swapping i and j is swapping i and k, k and j, i and k; so k is apart from i or from j.
      Assignment step = row;
      for (int end : {i, j, i}) {
        separates(step, layout_.offset(step), end, k);
        std::swap(step[end], step[k]);
      }
    }
    try_all_pairs(row);
    std::swap(row[i], row[j]);
    try_all_pairs(row);
  }

  void try_all_pairs(const Assignment& row) {
    const Index offset = layout_.offset(row);
    for (int i = 0; i < layout_.depth; ++i)
      for (int j = 0; j < i; ++j)
        if (layout_.axes[i].kind == layout_.axes[j].kind) separates(row, offset, i, j);
  }

  bool joins_states(const Partition& guess) const {
    for (int level = 0; level < layout_.depth; ++level)
      if (guess.previous[level] >= 0 && layout_.axes[level].size > 1) return true;
    return false;
  }

  bool refines(const Partition& fine, const Partition& coarse) const {
    for (int level = 0; level < layout_.depth; ++level)
      if (coarse.first[level] != coarse.first[fine.first[level]]) return false;
    return true;
  }

  const Layout& layout_;
  const Equal equal_;
  PerAxis<std::uint64_t> apart_;  // for each level, the levels shown not to commute with it
  int probe_count_;
  std::array<Assignment, kMostProbes> probes_;
  std::array<Index, kMostProbes> probe_offsets_;
};

}  // namespace orbits
