// Guesses the classes together with an order of each member's states, which aligns it with the first member.
//
// Two levels are apart only once a search has shown that no order fits some of the table's entries.
#pragma once

#include <exception>
#include <map>

#include "bijection.hpp"
#include "pair_matrix.hpp"
#include "../search.hpp"

namespace orbits {

constexpr int kFailuresOnSamples = 2;  // more failed checks on one pair cost more than reading all of it
constexpr Index kSampledStepsPerState = 128;
constexpr Index kPassesInBudget = 32;  // over a matrix, which refining it can take with no backtracking

struct TooHard : std::exception {};

template <class Equal>
class RelabellingGuesser {
 public:
  // The layout must hold all states in their own places. `budget` bounds the backtracking for each pair.
  RelabellingGuesser(const Layout& layout, Equal equal, const Runner& runner, Index budget)
      : stored_(layout), aligned_(layout), equal_(equal), runner_(runner), budget_(budget) {
    samples_.resize(probe_count(layout));
    choose_probes(layout, samples_.data(), samples_.size());
  }

  const Layout& layout() const { return aligned_; }
  bool may_resume() const { return may_resume_; }

  Partition guess() {
    may_resume_ = true;
    const Partition guess = first_fit(stored_, [&](int level, int first, std::uint64_t) { return fits(first, level); });
    for (int level = 0; level < stored_.depth; ++level) {
      const Index* order = nullptr;
      if (guess.first[level] < level) {
        const std::vector<Index>& found = pairs_[{guess.first[level], level}].order;
        if (!std::is_sorted(found.begin(), found.end())) order = found.data();
      }
      may_resume_ &= aligned_.axes[level].order == order;
      aligned_.axes[level].order = order;
    }
    return guess;
  }

  // Swaps with a class's first member lead from one side of the witness to the other, and one changes the entry.
  bool learn(const Witness& witness, const Partition& guess) {
    Assignment row = witness.here;
    for (int level = stored_.depth; level-- > 0;) {
      const int first = guess.first[level];
      if (row[level] == witness.there[level]) continue;
      int source = first;
      while (guess.first[source] != first || row[source] != witness.there[level]) ++source;
      if (swap_changes(row, first, source) || swap_changes(row, first, level)) return true;
    }
    return false;
  }

 private:
  struct Pair {
    std::vector<Index> order;  // the second level's states in the order of the first's; empty if they are apart
    int failures = 0;
  };

  bool swap_changes(Assignment& row, int first, int level) {
    const Assignment before = row;
    std::swap(row[first], row[level]);
    if (equal_(stored_.data + aligned_.offset(before), stored_.data + aligned_.offset(row))) return false;
    for (const Assignment& side : {before, row}) {
      Assignment& sample = samples_.emplace_back();
      for (int at = 0; at < stored_.depth; ++at) sample[at] = aligned_.axes[at].place(side[at]);
    }
    ++pairs_[{first, level}].failures;
    return true;
  }

  // An order stands until it is refuted, and the first is the states' own, so nothing moves that need not.
  bool fits(int first, int level) {
    const Index size = stored_.axes[level].size;
    const auto [place, is_new] = pairs_.try_emplace({first, level});
    Pair& pair = place->second;
    if (is_new) {
      pair.order.resize(size);
      std::iota(pair.order.begin(), pair.order.end(), 0);
    }
    if (pair.order.empty()) return false;
    PairMatrix<Equal> matrix(stored_, equal_, first, level, samples_, runner_);
    if (matrix.accepts(pair.order)) return true;
    Verdict verdict = Verdict::kTooHard;
    if (pair.failures <= kFailuresOnSamples) {
      matrix.read_samples(kSampledStepsPerState * size);
      verdict = BijectionSearch(matrix, size).run(pair.order, size <= kFewStates);
    }
    if (verdict == Verdict::kTooHard) {
      matrix.read_all(budget_ + kPassesInBudget * size * size);
      verdict = BijectionSearch(matrix, size).run(pair.order, true);
    }
    if (verdict == Verdict::kTooHard) throw TooHard();
    if (verdict == Verdict::kNone) pair.order.clear();
    if (verdict == Verdict::kFound) may_resume_ = false;
    return verdict == Verdict::kFound;
  }

  const Layout& stored_;
  Layout aligned_;
  const Equal equal_;
  const Runner& runner_;
  const Index budget_;
  bool may_resume_ = true;
  std::vector<Assignment> samples_;  // in stored places: the probes, then the rows where checks failed
  std::map<std::pair<int, int>, Pair> pairs_;
};

}  // namespace orbits
