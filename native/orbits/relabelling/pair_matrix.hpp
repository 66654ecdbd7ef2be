// A table as a matrix over the states of two levels. An entry is all that the other levels make of those states.
#pragma once

#include <vector>

#include "../equality.hpp"
#include "../sharing.hpp"

namespace orbits {

constexpr Index kFewStates = 16;  // a whole slice costs little more than one line of it
constexpr Index kUnstoredSlices = 4;
constexpr Index kStepsPerPoll = Index{1} << 22;

// At first it knows only the slices through some samples. Those can refute an order, and never prove one.
template <class Equal>
class PairMatrix {
 public:
  // The layout must hold all states in their own places.
  PairMatrix(const Layout& layout, Equal equal, int row_level, int column_level,
             const std::vector<Assignment>& samples, const Runner& runner)
      : layout_(layout), equal_(equal), row_level_(row_level), column_level_(column_level), samples_(samples),
        runner_(runner), size_(layout.axes[row_level].size), row_step_(layout.axes[row_level].stride),
        column_step_(layout.axes[column_level].stride) {}

  // From here on, colours come from the samples' slices.
  void read_samples(Index budget) {
    budget_ = budget;
    for (const Assignment& sample : samples_)
      if (std::find(slices_.begin(), slices_.end(), slice_of(sample)) == slices_.end())
        slices_.push_back(slice_of(sample));
  }

  // From here on, colours come from the whole table. Takes one pass.
  void read_all(Index budget) {
    slices_.clear();
    if (layout_.entries() / size_ / size_ > kUnstoredSlices) colours_.assign(size_ * size_, 0);
    every_slice([&](const char* slice) {
      if (colours_.empty()) slices_.push_back(slice);
      for (Index row = 0; !colours_.empty() && row < size_; ++row, spend(size_))
        for (Index column = 0; column < size_; ++column)
          colours_[row * size_ + column] = mix(colours_[row * size_ + column] ^ equal_.key(at(slice, row, column)));
      return true;
    });
    column_hashes_.assign(size_, 0);
    for (Index row = 0; row < size_; ++row, spend(size_))
      for (Index column = 0; column < size_; ++column)
        column_hashes_[column] = mix(column_hashes_[column] ^ colour(row, column));
    budget_ = budget;
  }

  std::uint64_t colour(Index row, Index column) const {
    if (!colours_.empty()) return colours_[row * size_ + column];
    std::uint64_t hash = 0;
    for (const char* slice : slices_) hash = mix(hash ^ equal_.key(at(slice, row, column)));
    return hash;
  }

  // A sample's own row is compared exactly, so an order that failed the full check there never comes back.
  bool accepts(const std::vector<Index>& order) {
    for (const Assignment& sample : samples_) {
      const char* slice = slice_of(sample);
      const Index first = size_ > kFewStates ? sample[row_level_] : 0, end = size_ > kFewStates ? first + 1 : size_;
      for (Index row = first; row < end; ++row, spend(size_))
        for (Index other = 0; other < size_; ++other)
          if (!equal_(at(slice, row, order[other]), at(slice, other, order[row]))) return false;
    }
    for (Index row = 0; !column_hashes_.empty() && row < size_; ++row, spend(row))
      for (Index other = 0; other < row; ++other)
        if (colour(row, order[other]) != colour(other, order[row])) return false;
    return true;
  }

  bool twins(Index first, Index second) {
    if (column_hashes_.empty() || column_hashes_[first] != column_hashes_[second]) return false;
    if (twin_of_.empty()) twin_of_.assign(size_, -1);
    const auto root = [&](Index column) {
      while (twin_of_[column] >= 0) column = twin_of_[column];
      return column;
    };
    if (root(first) == root(second)) return true;
    const bool equal = every_slice([&](const char* slice) {
      for (Index row = 0; row < size_; ++row)
        if (!equal_(at(slice, row, first), at(slice, row, second))) return false;
      return true;
    });
    if (equal) twin_of_[root(second)] = root(first);
    return equal;
  }

  bool spend(Index steps) {
    if ((unpolled_ += steps) > kStepsPerPoll) {
      unpolled_ = 0;
      runner_.poll(0);
    }
    return (budget_ -= steps) >= 0;
  }

 private:
  const char* at(const char* slice, Index row, Index column) const {
    return slice + row * row_step_ + column * column_step_;
  }

  const char* slice_of(const Assignment& sample) const {
    return layout_.data + (layout_.offset(sample) - sample[row_level_] * row_step_ - sample[column_level_] * column_step_);
  }

  template <class Holds>
  bool every_slice(Holds holds, int level = 0, Index offset = 0) const {
    if (level == layout_.depth) return holds(layout_.data + offset);
    const Index count = level == row_level_ || level == column_level_ ? 1 : layout_.axes[level].size;
    for (Index state = 0; state < count; ++state)
      if (!every_slice(holds, level + 1, offset + layout_.axes[level].offset(state))) return false;
    return true;
  }

  const Layout& layout_;
  const Equal equal_;
  const int row_level_, column_level_;
  const std::vector<Assignment>& samples_;
  const Runner& runner_;
  const Index size_, row_step_, column_step_;
  Index budget_ = 0, unpolled_ = 0;
  std::vector<const char*> slices_;
  std::vector<std::uint64_t> colours_, column_hashes_;  // from the whole table
  std::vector<Index> twin_of_;
};

}  // namespace orbits
