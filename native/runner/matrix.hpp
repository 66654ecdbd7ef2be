// The same product where each entry takes part in many terms: as matrices, packed block by block.
//
// BLAS would need whole copies of the tables in its own layout, has no maxima, and its threads spin.
#pragma once

#include <memory>

#include "loops.hpp"
#include "vectors.hpp"

namespace runner {

// out[batch, row, column] = sum over the depth of a[batch, row, depth] * b[batch, depth, column].
struct MatrixShape {
  Nest batch, rows, columns, depth;

  explicit MatrixShape(const Nest& all) {
    for (const Loop& loop : all) {
      const auto [out, a, b] = loop.stride;
      (!out ? depth : !a == !b ? batch : a ? rows : columns).extend(loop);
    }
  }

  bool pays() const { return matrix_cost(rows.total, columns.total, depth.total) < direct_cost(rows.total, columns.total, depth.total); }
};

template <class Semiring>
class Matrix {
 public:
  Matrix(const MatrixShape& shape, Operands operands)
      : shape_(shape), operands_(operands), row_blocks_(blocks(shape.rows)), column_blocks_(blocks(shape.columns)) {}

  void run(Workers& workers) const {
    const Index height = padded(std::min(kBlock, shape_.rows.total), kTileRows), width = padded(std::min(kBlock, shape_.columns.total), kTileColumns);
    const Index depth = std::min(kBlock, shape_.depth.total), tasks = shape_.batch.total * row_blocks_ * column_blocks_;
    workers.share(tasks, matrix_cost(height, width, shape_.depth.total), [&](Index first, Index last) {
      const std::unique_ptr<double[]> room(new double[height * width + (height + width) * depth]);
      vectorised([&] {
        for (Index task = first; task < last; ++task) fill(task, room.get(), room.get() + height * width, room.get() + height * (width + depth));
      });
    });
  }

 private:
  static constexpr Index kBlock = 128, kTileRows = 4, kTileColumns = 8;

  static Index blocks(const Nest& nest) { return (nest.total + kBlock - 1) / kBlock; }
  static Index padded(Index count, Index unit) { return (count + unit - 1) / unit * unit; }

  // One block of a nest. The padding repeats its first place, and what comes of it is not stored.
  struct Block {
    Index count;
    std::array<Offsets, kBlock> places;

    Block(const Nest& nest, Index number) : count(std::min(kBlock, nest.total - number * kBlock)) {
      Counter counter(nest, number * kBlock);
      for (Index at = 0; at < count; ++at, counter.next()) places[at] = counter.at;
      std::fill(places.begin() + count, places.begin() + padded(count, kTileColumns), places[0]);
    }
  };

  template <Index kTile, Index Offsets::*kTable>
  static void pack(const double* table, const Block& side, const Block& depth, double* __restrict packed) {
    for (Index first = 0; first < side.count; first += kTile)
      for (Index k = 0; k < depth.count; ++k)
        for (Index at = first; at < first + kTile; ++at) *packed++ = table[side.places[at].*kTable + depth.places[k].*kTable];
  }

  // The sums stay in registers. Named rows, unlike a loop over them, are vectorised by every compiler.
  static void multiply_tile(const double* a, const double* b, Index depth, double* __restrict sums, Index width) {
    double rows[kTileRows][kTileColumns];
    for (Index row = 0; row < kTileRows; ++row) std::copy_n(sums + row * width, kTileColumns, rows[row]);
    for (Index k = 0; k < depth; ++k, a += kTileRows, b += kTileColumns) {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC unroll 2
#endif
      for (Index column = 0; column < kTileColumns; ++column) {
        rows[0][column] = Semiring::add(Semiring::times(a[0], b[column]), rows[0][column]);
        rows[1][column] = Semiring::add(Semiring::times(a[1], b[column]), rows[1][column]);
        rows[2][column] = Semiring::add(Semiring::times(a[2], b[column]), rows[2][column]);
        rows[3][column] = Semiring::add(Semiring::times(a[3], b[column]), rows[3][column]);
      }
    }
    for (Index row = 0; row < kTileRows; ++row) std::copy_n(rows[row], kTileColumns, sums + row * width);
  }

  void fill(Index task, double* sums, double* a, double* b) const {
    const Offsets base = Counter(shape_.batch, task / (row_blocks_ * column_blocks_)).at;
    const Block rows(shape_.rows, task / column_blocks_ % row_blocks_), columns(shape_.columns, task % column_blocks_);
    const Index width = padded(columns.count, kTileColumns);
    std::fill_n(sums, padded(rows.count, kTileRows) * width, Semiring::kZero);
    for (Index number = 0; number < blocks(shape_.depth); ++number) {
      const Block depth(shape_.depth, number);
      pack<kTileRows, &Offsets::a>(operands_.a + base.a, rows, depth, a);
      pack<kTileColumns, &Offsets::b>(operands_.b + base.b, columns, depth, b);
      for (Index column = 0; column < columns.count; column += kTileColumns)
        for (Index row = 0; row < rows.count; row += kTileRows)
          multiply_tile(a + row * depth.count, b + column * depth.count, depth.count, sums + row * width + column, width);
    }
    for (Index row = 0; row < rows.count; ++row) {
      double* out = operands_.out + base.out + rows.places[row].out;
      for (Index column = 0; column < columns.count; ++column) out[columns.places[column].out] = sums[row * width + column];
    }
  }

  const MatrixShape& shape_;
  const Operands operands_;
  const Index row_blocks_, column_blocks_;
};

}  // namespace runner
