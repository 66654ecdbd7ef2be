// The swap of the last tied level with the one before it in its class, where they have many states.
//
// That swap transposes a matrix, whose columns a walk in memory order would fetch once for every entry.
// Square tiles fetch them once in all. The caller has checked the guess without the last level, so the
// matrices whose other states do not ascend can be left out.
#pragma once

#include <vector>

#include "layout.hpp"

namespace orbits {

constexpr Index kTiledStates = 16;     // with fewer, the rows' plans are faster
constexpr Index kTiledCellBytes = 64;  // a larger cell is a cache line of its own
constexpr Index kTileRowBytes = 512;
constexpr Index kCacheLine = 64;
constexpr Index kRowsAhead = 4;

// The last tied level if tiles suit it, or -1.
inline int tiled_level(const Layout& layout, const Partition& guess, Index entry_bytes) {
  int level = layout.depth - 1;
  while (level >= 0 && guess.previous[level] < 0) --level;
  const bool suits = level >= layout.run_level && layout.run_step == entry_bytes &&
                     layout.axes[level].size >= kTiledStates && layout.axes[level].stride <= kTiledCellBytes;
  return suits ? level : -1;
}

// An item is one band of rows in one matrix. The last level must hold its states in their own places.
template <class Equal>
class TileCheck {
 public:
  TileCheck(const Layout& layout, const Partition& guess, Equal equal, Scan& scan, int level)
      : layout_(layout), guess_(guess), equal_(equal), scan_(scan), column_level_(level),
        row_level_(guess.previous[level]), rows_(layout.axes[row_level_]), cell_(layout.axes[level].stride),
        side_(std::min(rows_.size, kTileRowBytes / std::max<Index>(cell_, 8))), bands_((rows_.size - 1) / side_ + 1),
        pitch_(side_ * cell_ + kCacheLine), mirror_(side_ * pitch_) {}

  Index items() const { return layout_.entries() / layout_.block[column_level_] / rows_.size * bands_; }

  bool passes(Index item) {
    Assignment& states = witness_.here;
    const Index band = item % bands_ * side_, end = std::min(band + side_, rows_.size);
    const char* matrix = layout_.data;
    item /= bands_;
    for (int level = column_level_; level-- > 0;) {
      if (level == row_level_) continue;
      states[level] = item % layout_.axes[level].size;
      item /= layout_.axes[level].size;
      matrix += layout_.axes[level].offset(states[level]);
    }
    for (int level = 0; level < column_level_; ++level)
      if (level != row_level_ && guess_.previous[level] >= 0 && states[guess_.previous[level]] > states[level])
        return true;
    const int before = guess_.previous[row_level_];
    const Index first = std::max(band, before < 0 ? 0 : states[before]);
    for (Index column = 0; first < end && column <= band; column += side_)
      if (!tile_passes(matrix, first, end, column, std::min(column + side_, end))) return false;
    return true;
  }

  const Witness& witness() const { return witness_; }

 private:
  bool tile_passes(const char* matrix, Index first_row, Index end_row, Index first_column, Index end_column) {
    const Index height = end_row - first_row, width = end_column - first_column;
    // Rows whose distance is a power of two would evict each other, so the mirror tile is copied.
    for (Index column = first_column; column < end_column; ++column) {
      if (column + kRowsAhead < end_column) prefetch(cell_at(matrix, column + kRowsAhead, first_row), height * cell_);
      char* copy = &mirror_[(column - first_column) * pitch_];
      std::memcpy(copy, cell_at(matrix, column, first_row), height * cell_);
      scan_(copy, height * cell_ / Equal::kBytes);
    }
    for (Index row = first_row; row < end_row; ++row) {
      if (row + kRowsAhead < end_row) prefetch(cell_at(matrix, row + kRowsAhead, first_column), width * cell_);
      const char *here = cell_at(matrix, row, first_column), *there = &mirror_[(row - first_row) * cell_];
      std::uint64_t doubt = 0;
      for (Index byte = 0; byte < cell_; byte += Equal::kBytes) {
#ifdef __GNUC__
#pragma GCC unroll 8
#endif
        for (Index column = 0; column < width; ++column)
          doubt |= equal_.doubt(here + column * cell_ + byte, there + column * pitch_ + byte);
      }
      for (Index byte = 0; doubt && byte < width * cell_; byte += Equal::kBytes)
        if (!equal_(here + byte, there + byte / cell_ * pitch_ + byte % cell_))
          return fail(row, first_column + byte / cell_, byte % cell_ / Equal::kBytes);
    }
    return true;
  }

  const char* cell_at(const char* matrix, Index row, Index column) const {
    return matrix + rows_.offset(row) + column * cell_;
  }

  static void prefetch([[maybe_unused]] const char* run, [[maybe_unused]] Index bytes) {
#ifdef __GNUC__
    for (Index at = 0; at < bytes; at += kCacheLine) __builtin_prefetch(run + at);
#endif
  }

  bool fail(Index row, Index column, Index place) {
    layout_.states_in_block(column_level_ + 1, place, witness_.here);
    witness_.there = witness_.here;
    witness_.here[row_level_] = witness_.there[column_level_] = row;
    witness_.here[column_level_] = witness_.there[row_level_] = column;
    return false;
  }

  const Layout& layout_;
  const Partition& guess_;
  const Equal equal_;
  Scan& scan_;
  const int column_level_, row_level_;
  const Axis& rows_;
  const Index cell_, side_, bands_, pitch_;  // a cell is the block of one row and column
  std::vector<char> mirror_;
  Witness witness_{};
};

}  // namespace orbits
