// Guess the classes, check the guess, and repair it from the mismatch until it passes.
//
// The answer is exact because a class stands only after the full check, and an axis is kept out of a
// class only when two entries have shown that it does not commute with one of the members.
#pragma once

#include <cstdint>
#include <type_traits>

#include "equality.hpp"
#include "full_check.hpp"

namespace orbits {

constexpr int kMostProbes = 12;
constexpr int kFewProbes = 2;
constexpr Index kManyStates = 64;  // among which a few probes seldom agree by chance

struct Outcome {
  Partition classes;
  int checks = 0;
  bool is_decided = true;  // false only under a tolerance, where entries are neither near nor apart
};

// A `Guesser` has `guess()`; `layout()` and `may_resume()` for its last guess; and `learn(witness, guess)`,
// which rules that guess out or returns false.
template <class Guesser, class Equal>
Outcome search(Guesser& guesser, Equal equal, Scan& scan, const Runner& runner) {
  Outcome outcome{guesser.guess()};
  FullCheck<Equal> check(equal, scan, runner);
  while (joins_states(guesser.layout(), outcome.classes)) {
    ++outcome.checks;
    if (check.passes(guesser.layout(), outcome.classes, guesser.may_resume())) break;
    if (!(outcome.is_decided = guesser.learn(check.witness(), outcome.classes))) break;
    outcome.classes = guesser.guess();
  }
  return outcome;
}

inline int probe_count(const Layout& layout) {
  if (layout.entries() < kPlannedEntries) return kFewProbes;
  const auto has_few = [](const Axis& axis) { return axis.size < kManyStates; };
  return std::any_of(layout.axes.begin(), layout.axes.begin() + layout.depth, has_few) ? kMostProbes : kFewProbes;
}

inline void choose_probes(const Layout& layout, Assignment* probes, std::size_t count) {
  std::uint64_t random = 0;
  for (std::size_t probe = 0; probe < count; ++probe) {
    for (int level = 0; level < layout.depth; ++level) {
      random = random * 6364136223846793005u + 1442695040888963407u;
      const std::uint64_t size = std::min<std::uint64_t>(layout.axes[level].size, UINT32_MAX);
      probes[probe][level] = static_cast<Index>((random >> 32) * size >> 32);
    }
  }
}

// Each level joins the first class of its kind for which `may_join(level, first, members)` holds.
template <class MayJoin>
Partition first_fit(const Layout& layout, MayJoin may_join) {
  Partition guess;
  PerAxis<std::uint64_t> members;
  PerAxis<int> last;
  for (int level = 0; level < layout.depth; ++level) {
    const auto joins = [&](int first) {
      return guess.first[first] == first && layout.axes[first].kind == layout.axes[level].kind &&
             may_join(level, first, members[first]);
    };
    int first = 0;
    while (first < level && !joins(first)) ++first;
    guess.first[level] = first;
    guess.previous[level] = first < level ? last[first] : -1;
    members[first] = (first < level ? members[first] : 0) | std::uint64_t{1} << level;
    last[first] = level;
  }
  return guess;
}

// Guesses the classes under the layout's own matching of states.
template <class Equal>
class Guesser {
 public:
  Guesser(const Layout& layout, Equal equal) : layout_(layout), equal_(equal), probe_count_(probe_count(layout)) {
    std::fill_n(apart_.begin(), layout.depth, 0);
    choose_probes(layout, probes_.data(), probe_count_);
    for (int probe = 0; probe < probe_count_; ++probe) probe_offsets_[probe] = layout.offset(probes_[probe]);
  }

  const Layout& layout() const { return layout_; }
  // Under a tolerance, resuming would lengthen the chains of comparisons.
  bool may_resume() const { return !std::is_same_v<Equal, Nearness>; }

  Partition guess() {
    return first_fit(layout_, [&](int level, int first, std::uint64_t members) {
      if (apart_[level] & members) return false;
      for (int probe = 0; probe < probe_count_; ++probe)
        if (separates(probes_[probe], probe_offsets_[probe], first, level)) return false;
      return true;
    });
  }

  // Swaps lead from one side of the witness to the other, and one of them changes the entry.
  bool learn(const Witness& witness, const Partition& guess) {
    Assignment row = witness.here;
    for (int i = 0; i < layout_.depth; ++i) {
      for (int j = i + 1; j < layout_.depth && row[i] != witness.there[i]; ++j) {
        if (guess.first[j] != guess.first[i] || row[j] != witness.there[i]) continue;
        if (separates(row, layout_.offset(row), i, j)) {
          learn_around(row, i, j);
          return true;
        }
        std::swap(row[i], row[j]);
      }
    }
    return false;
  }

 private:
  // Swaps the states of axes i and j in a row, made unequal first if need be, and notes a difference.
  bool separates(const Assignment& row, Index offset, int i, int j) {
    const Axis &a = layout_.axes[i], &b = layout_.axes[j];
    const Index s = row[i], t = row[j] != s ? row[j] : s + 1 < a.size ? s + 1 : 0;
    const char* rest = layout_.data + (offset - a.offset(s) - b.offset(row[j]));
    if (!equal_.apart(rest + (a.offset(s) + b.offset(t)), rest + (a.offset(t) + b.offset(s)))) return false;
    apart_[i] |= std::uint64_t{1} << j;
    apart_[j] |= std::uint64_t{1} << i;
    return true;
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

  const Layout& layout_;
  const Equal equal_;
  PerAxis<std::uint64_t> apart_;  // for each level, the levels shown not to commute with it
  const int probe_count_;
  std::array<Assignment, kMostProbes> probes_;
  std::array<Index, kMostProbes> probe_offsets_;
};

}  // namespace orbits
