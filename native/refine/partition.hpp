// A partition of 0 .. n-1 that splits in time proportional to the marked nodes.
#pragma once

#include <algorithm>
#include <cstdint>

#include "array.hpp"

namespace symfold {

using Index = std::int32_t;

class Partition {
 public:
  // One cell for each colour in use. Colours are below the number of nodes.
  explicit Partition(const Array<Index>& colours) : members_(colours.size()), places_(colours.size()) {
    const Index span = colours.empty() ? 0 : *std::max_element(colours.begin(), colours.end()) + 1;
    Array<Index> sizes(span), cell_of(span);
    for (Index colour : colours) ++sizes[colour];
    cells_.reserve(colours.size());
    for (Index colour = 0, start = 0; colour < span; start += sizes[colour++]) {
      cell_of[colour] = cell_count();
      if (sizes[colour]) cells_.push_back({start, start, 0});
    }
    for (Index node = 0; node < static_cast<Index>(colours.size()); ++node) {
      const Index cell = cell_of[colours[node]];
      places_[node] = {cell, cells_[cell].end};
      members_[cells_[cell].end++] = node;
    }
  }

  Index cell_count() const { return static_cast<Index>(cells_.size()); }
  Index cell_of(Index node) const { return places_[node].cell; }
  const Index* begin(Index cell) const { return members_.data() + cells_[cell].start; }
  const Index* end(Index cell) const { return members_.data() + cells_[cell].end; }
  void prefetch_node(Index node) const { prefetch(&members_[places_[node].position]); }

  // Separates these distinct nodes from the rest of their cells. The smaller part is the new cell.
  void separate(const Array<Index>& nodes) {
    for (Index node : nodes) {
      if (!cells_[cell_of(node)].marked++) touched_.push_back(cell_of(node));
    }
    // Most cells are marked whole or not at all, and then nothing has to move.
    const auto is_whole = [&](Index cell) {
      const bool whole = cells_[cell].marked == cells_[cell].end - cells_[cell].start;
      cells_[cell].marked = whole ? 0 : kSplitting;
      return whole;
    };
    touched_.erase(std::remove_if(touched_.begin(), touched_.end(), is_whole), touched_.end());
    if (touched_.empty()) return;
    for (Index node : nodes) {
      if (cells_[cell_of(node)].marked) move_to_front(node);
    }
    for (Index cell : touched_) split(cell);
    touched_.clear();
  }

 private:
  struct Cell {
    Index start, end, marked;
  };
  struct Place {
    Index cell, position;
  };
  // While a cell splits, `marked` is this plus the number of nodes moved to its front.
  static constexpr Index kSplitting = 1;

  void move_to_front(Index node) {
    Cell& cell = cells_[cell_of(node)];
    const Index from = places_[node].position, to = cell.start + cell.marked++ - kSplitting;
    std::swap(members_[from], members_[to]);
    places_[members_[from]].position = from;
    places_[node].position = to;
  }

  void split(Index cell) {
    const Index start = cells_[cell].start, end = cells_[cell].end;
    const Index middle = start + cells_[cell].marked - kSplitting;
    Cell smaller{start, middle, 0}, larger{middle, end, 0};
    if (middle - start > end - middle) std::swap(smaller, larger);
    for (Index at = smaller.start; at < smaller.end; ++at) places_[members_[at]].cell = cell_count();
    cells_[cell] = larger;
    cells_.push_back(smaller);
  }

  Array<Index> members_;
  Array<Place> places_;
  Array<Cell> cells_;
  Array<Index> touched_;
};

}  // namespace symfold
