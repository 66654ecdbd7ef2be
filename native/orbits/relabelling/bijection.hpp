// Finds an order of a square matrix's columns under which the matrix is symmetric.
//
// Rows and columns are kept in cells, and an answer pairs each row with a column of its cell. If a set of rows
// is paired with a set of columns, then any row shows the same colours in those columns as its partner does
// in those rows. That splits cells; where it stops, the search tries each partner for one row, and backtracks.
// The problem is NP-complete, so the search has a budget.
#pragma once

#include <numeric>
#include <vector>

#include "../equality.hpp"
#include "../layout.hpp"

namespace orbits {

enum class Verdict { kFound, kNone, kTooHard };

// A `Matrix` has `colour(row, column)`, a hash that is the same for equal entries; `accepts(order)`, true of
// every answer; `twins(column, column)`, true only of equal columns; and `spend(steps)`, false past its budget.
template <class Matrix>
class BijectionSearch {
 public:
  BijectionSearch(Matrix& matrix, Index size)
      : matrix_(matrix), size_(size), rows_(size), columns_(size), starts_cell_(size + 1) {
    for (Index place = 0; place < size; ++place) rows_[place].line = columns_[place].line = place;
    starts_cell_.front() = starts_cell_.back() = true;
  }

  // `order[row]` becomes the row's column. Unless `read_all`, the search starts from one row and not from all.
  Verdict run(std::vector<Index>& order, bool read_all) {
    if (!read_all) remember_first_row();
    for (bool alive = !read_all || refine({0, size_}); matrix_.spend(size_); alive = try_next()) {
      if (alive && !choose()) {
        for (Index place = 0; place < size_; ++place) order[rows_[place].line] = columns_[place].line;
        if (matrix_.accepts(order)) return Verdict::kFound;
      }
      while (!choices_.empty() && !advance(choices_.back())) choices_.pop_back();
      if (choices_.empty()) return matrix_.spend(0) ? Verdict::kNone : Verdict::kTooHard;
    }
    return Verdict::kTooHard;
  }

 private:
  static constexpr Index kSiftedRows = 8;

  struct Line {
    std::uint64_t sum;
    Index line;

    bool operator<(const Line& other) const { return sum != other.sum ? sum < other.sum : line < other.line; }
  };
  struct Cell {
    Index begin, end;

    Index size() const { return end - begin; }
  };
  struct Choice {
    Cell cell;
    std::size_t cuts;
    Index row;
    std::vector<Index> tried;  // columns, ascending
  };

  Cell cell_at(Index begin) const {
    Index end = begin + 1;
    while (!starts_cell_[end]) ++end;
    return {begin, end};
  }

  // Opens a choice for a row of the smallest cell that has several. False if none has.
  bool choose() {
    Cell best{0, size_ + 1};
    for (Cell cell{0, 0}; cell.end < size_;)
      if (cell = cell_at(cell.end); cell.size() > 1 && cell.size() < best.size()) best = cell;
    if (best.size() > size_) return false;
    const Index row = choices_.empty() && !first_row_.empty() ? 0 : rows_[best.begin].line;
    choices_.push_back({best, cuts_.size(), row, {}});
    return true;
  }

  // Takes back what followed the choice, and moves it to its next column. False if there is none.
  bool advance(Choice& choice) {
    for (; cuts_.size() > choice.cuts; cuts_.pop_back()) starts_cell_[cuts_.back()] = false;
    const auto begin = columns_.begin() + choice.cell.begin, end = columns_.begin() + choice.cell.end;
    std::sort(begin, end, [](const Line& a, const Line& b) { return a.line < b.line; });
    for (auto next = begin; next != end && matrix_.spend(1); ++next) {
      if (!choice.tried.empty() && next->line <= choice.tried.back()) continue;
      if (choices_.size() == 1 && !may_pair_with_first_row(next->line)) continue;
      const auto is_twin = [&](Index column) { return matrix_.twins(column, next->line); };
      if (std::any_of(choice.tried.begin(), choice.tried.end(), is_twin)) continue;
      choice.tried.push_back(next->line);
      std::iter_swap(begin, next);
      return true;
    }
    return false;
  }

  bool try_next() {
    const Choice& choice = choices_.back();
    const auto begin = rows_.begin() + choice.cell.begin;
    std::iter_swap(begin, std::find_if(begin, rows_.end(), [&](const Line& row) { return row.line == choice.row; }));
    cut(choice.cell.begin + 1);
    return refine({choice.cell.begin, choice.cell.begin + 1});
  }

  void remember_first_row() {
    for (Index column = 0; column < size_; ++column) first_row_.push_back(matrix_.colour(0, column));
    std::sort(first_row_.begin(), first_row_.end());
  }

  // The first row's partner has its colours. Where those are many, a few entries rule out every other column.
  bool may_pair_with_first_row(Index column) {
    for (Index row = 1; !first_row_.empty() && row < std::min(size_, kSiftedRows); ++row)
      if (!std::binary_search(first_row_.begin(), first_row_.end(), matrix_.colour(row, column))) return false;
    return true;
  }

  void cut(Index place) {
    starts_cell_[place] = true;
    cuts_.push_back(place);
  }

  // False if some cell's rows and columns cannot be paired.
  bool refine(Cell first) {
    splitters_.assign(1, first);
    for (std::size_t next = 0; next < splitters_.size() && static_cast<Index>(cuts_.size()) + 1 < size_; ++next) {
      if (!sum_colours(splitters_[next])) return false;
      for (Cell cell{0, 0}; cell.end < size_;)
        if (cell = cell_at(cell.end); !split(cell)) return false;
    }
    return true;
  }

  bool sum_colours(Cell splitter) {
    for (Index place = 0; place < size_; ++place) rows_[place].sum = columns_[place].sum = 0;
    for (Index place = splitter.begin; place < splitter.end; ++place) {
      if (!matrix_.spend(2 * size_)) return false;
      for (Line& column : columns_) column.sum += matrix_.colour(rows_[place].line, column.line);
    }
    for (Line& row : rows_)
      for (Index place = splitter.begin; place < splitter.end; ++place)
        row.sum += matrix_.colour(row.line, columns_[place].line);
    return true;
  }

  // The sums over the largest part follow from those over the others, so it need not split anything.
  bool split(Cell cell) {
    for (auto* lines : {&rows_, &columns_}) {
      const auto begin = lines->begin() + cell.begin, end = lines->begin() + cell.end;
      if (std::any_of(begin, end, [&](const Line& each) { return each.sum != begin->sum; })) std::sort(begin, end);
    }
    Cell largest{cell.begin, cell.begin};
    for (Index place = cell.begin, begin = place; place < cell.end;) {
      if (rows_[place].sum != columns_[place].sum) return false;
      if (++place < cell.end && rows_[place].sum == rows_[begin].sum) continue;
      if (place < cell.end) cut(place);
      Cell part{begin, place};
      if (part.size() > largest.size()) std::swap(part, largest);
      if (part.size()) splitters_.push_back(part);
      begin = place;
    }
    return true;
  }

  Matrix& matrix_;
  const Index size_;
  std::vector<Line> rows_, columns_;  // cell by cell
  std::vector<char> starts_cell_;
  std::vector<Index> cuts_;  // the starts of cells, in the order in which they were made
  std::vector<Cell> splitters_;
  std::vector<Choice> choices_;
  std::vector<std::uint64_t> first_row_;
};

}  // namespace orbits
