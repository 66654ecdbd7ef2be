// The records that make up the bulk of model files. Each function returns how many it read whole.
#pragma once

#include <unordered_map>
#include <vector>

#include "scanner.hpp"

namespace symfold {

// Runs of numbers, each led by its length. The length of an unfinished run is stored too, and the scanner
// stays where that run failed.
template <class T>
size_t take_runs(Scanner& scanner, int64_t* lengths, size_t count, T* out, size_t room) {
  for (size_t run = 0; run < count; ++run) {
    if (!scanner.take(lengths[run]) || uint64_t(lengths[run]) > room) return run;
    const size_t length = size_t(lengths[run]);
    if (scanner.take_many(out, length) < length) return run;
    out += length;
    room -= length;
  }
  return count;
}

// `index value` pairs, stored in a table whose unset entries are marked in `seen`. Stops before a bad pair.
inline size_t take_pairs(Scanner& scanner, size_t count, double* table, bool* seen, size_t size) {
  for (size_t pair = 0; pair < count; ++pair) {
    const size_t start = scanner.position();
    int64_t index = 0;
    if (!scanner.take(index) || uint64_t(index) >= size || seen[index] || !scanner.take(table[index])) {
      scanner.rewind(start);
      return pair;
    }
    seen[index] = true;
  }
  return count;
}

// One variable's state labels.
class Labels {
 public:
  explicit Labels(std::vector<std::string> labels) : labels_(std::move(labels)) {
    for (size_t state = 0; state < labels_.size(); ++state) index_.emplace(labels_[state], state);
  }
  Labels(const Labels&) = delete;  // the index points into labels_

  size_t size() const { return labels_.size(); }

  // The state with this label, or size().
  size_t find(std::string_view label) const {
    const auto found = index_.find(label);
    return found == index_.end() ? size() : found->second;
  }

 private:
  std::vector<std::string> labels_;
  std::unordered_map<std::string_view, size_t> index_;
};

using Parents = std::vector<const Labels*>;

inline bool take_row(Scanner& scanner, const Parents& parents, double* table, bool* seen, size_t width) {
  if (!scanner.take_mark('(')) return false;
  size_t row = 0;
  for (const Labels* parent : parents) {
    std::string_view label;
    const size_t state = scanner.take(label) ? parent->find(label) : parent->size();
    if (state == parent->size()) return false;
    row = row * parent->size() + state;
  }
  if (!scanner.take_mark(')') || seen[row]) return false;
  if (scanner.take_many(table + row * width, width) < width || !scanner.take_mark(';')) return false;
  return seen[row] = true;
}

// BIF rows, `(label, ...) number, ...;`, into a table with a row for each state of the parents. Stops before
// the first thing that is not a whole new row.
inline size_t take_rows(Scanner& scanner, const Parents& parents, double* table, bool* seen, size_t width) {
  for (size_t rows = 0;; ++rows) {
    const size_t start = scanner.position();
    if (!take_row(scanner, parents, table, seen, width)) {
      scanner.rewind(start);
      return rows;
    }
  }
}

// For each run of 8-byte items, the first run with the same bytes.
inline void first_equal_runs(const char* items, const int64_t* offsets, size_t count, int64_t* first) {
  std::unordered_map<std::string_view, int64_t> known;
  for (size_t run = 0; run < count; ++run) {
    const std::string_view bytes(items + 8 * offsets[run], 8 * size_t(offsets[run + 1] - offsets[run]));
    first[run] = known.try_emplace(bytes, int64_t(run)).first->second;
  }
}

}  // namespace symfold
