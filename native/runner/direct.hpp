// Multiplying two tables and summing variables out, entry by entry, with no table for the product.
//
// The fastest loops are unrolled into lanes, so that the inner loop is long however few states a
// variable has. The lanes are entries of the result or, where it has few, terms of one sum.
#pragma once

#include "loops.hpp"
#include "vectors.hpp"

namespace runner {

constexpr Index kMostLanes = 256, kEnoughLanes = 32;

// Where the lanes are in one table.
struct Lanes {
  std::array<Index, kMostLanes> places;
  bool contiguous = true, constant = true;

  void repeat(Index count, Index times, Index stride) {
    for (Index copy = 1; copy < times; ++copy)
      for (Index lane = 0; lane < count; ++lane) places[copy * count + lane] = places[lane] + copy * stride;
    contiguous &= stride == count, constant &= stride == 0;
  }

  const double* read(const double* table, Index count, double* __restrict buffer) const {
    if (contiguous) return table;
    if (constant) std::fill_n(buffer, count, *table);
    else
      for (Index lane = 0; lane < count; ++lane) buffer[lane] = table[places[lane]];
    return buffer;
  }
};

template <class Semiring>
class Direct {
 public:
  Direct(const Nest& all, Operands operands) : operands_(operands) {
    Nest kept, summed;
    Index reached = 0;  // the first side to fill enough lanes has the closer entries
    for (const Loop& loop : all) {
      (loop.stride.out ? kept : summed).extend(loop);
      if (!reached) reached = kept.total >= kEnoughLanes ? 1 : summed.total >= 2 * kEnoughLanes ? 2 : 0;
    }
    sums_lanes_ = reached ? reached == 2 : summed.total > 2 * kept.total;
    unroll(sums_lanes_ ? summed : kept, sums_lanes_ ? inner_ : outer_);
    for (const Loop& loop : sums_lanes_ ? kept : summed) (sums_lanes_ ? outer_ : inner_).add(loop);
  }

  void run(Workers& workers) const {
    workers.share(outer_.total, direct_cost(count_, 1, inner_.total) * (Semiring::kSumsLogs ? 4 : 1), [this](Index first, Index last) {
      vectorised([&] {
        Counter outer(outer_, first);
        for (Index task = first; task < last; ++task, outer.next()) fill(outer);
      });
    });
  }

 private:
  // A long loop is cut into pieces, which then make the first loop of the `rest`.
  void unroll(const Nest& side, Nest& rest) {
    int first = 0, last = 0;
    Index count = 1;
    while (last < side.depth && count * side.loops[last].size <= kMostLanes && (last != 1 || count < kEnoughLanes))
      count *= side.loops[last++].size;
    out_.places[0] = a_.places[0] = b_.places[0] = 0;
    if (last < side.depth && count < kEnoughLanes / 2) first = last++;
    for (int level = first; level < last; ++level) {
      const Loop& loop = side.loops[level];
      const Index pieces = (loop.size + kMostLanes - 1) / kMostLanes, times = (loop.size + pieces - 1) / pieces;
      out_.repeat(count_, times, loop.stride.out), a_.repeat(count_, times, loop.stride.a), b_.repeat(count_, times, loop.stride.b);
      count_ *= times;
      if (pieces > 1) rest.add({(loop.size + times - 1) / times, loop.stride * times, kNone}), length_ = loop.size;
    }
    for (int level = 0; level < side.depth; ++level)
      if (level < first || level >= last) rest.add(side.loops[level]);
  }

  Index lanes_at(const Counter& counter) const { return length_ ? std::min(count_, length_ - count_ * counter.states[0]) : count_; }

  template <class Visit>
  void each_term(Offsets base, Index count, Visit visit) const {
    double a_buffer[kMostLanes], b_buffer[kMostLanes];
    Counter inner(inner_);
    for (Index round = 0; round < inner_.total; ++round, inner.next()) {
      const Index lanes = sums_lanes_ ? lanes_at(inner) : count;
      const double* a = a_.read(operands_.a + base.a + inner.at.a, lanes, a_buffer);
      const double* b = b_.read(operands_.b + base.b + inner.at.b, lanes, b_buffer);
      for (Index lane = 0; lane < lanes; ++lane) visit(lane, Semiring::times(a[lane], b[lane]));
    }
  }

  template <class Ring>
  static double total(double* values, Index count) {
    for (; count > 1; count -= count / 2)
      for (Index lane = 0; lane < count / 2; ++lane) values[lane] = Ring::add(values[lane], values[lane + (count + 1) / 2]);
    return values[0];
  }

  void fill(const Counter& outer) const {
    const Index count = sums_lanes_ ? count_ : lanes_at(outer), results = sums_lanes_ ? 1 : count;
    double values[kMostLanes];
    std::fill_n(values, count, Semiring::kZero);
    each_term(outer.at, count, [&](Index lane, double term) { values[lane] = Semiring::add(values[lane], term); });
    if (sums_lanes_) total<Semiring>(values, count);
    if constexpr (Semiring::kSumsLogs) {
      double sums[kMostLanes];
      if (sums_lanes_) std::fill_n(values, count, values[0]);
      for (Index lane = 0; lane < count; ++lane) values[lane] = larger(values[lane], kLowestLog), sums[lane] = 0;
      each_term(outer.at, count, [&](Index lane, double term) { sums[lane] += scaled_exp(term - values[lane], 0); });
      if (sums_lanes_) total<SumProduct>(sums, count);
      for (Index lane = 0; lane < results; ++lane) values[lane] += scaled_log(sums[lane], 0);
    }
    double* out = operands_.out + outer.at.out;
    if (out_.contiguous) std::copy_n(values, results, out);
    else
      for (Index lane = 0; lane < results; ++lane) out[out_.places[lane]] = values[lane];
  }

  const Operands operands_;
  Nest outer_, inner_;
  Lanes out_, a_, b_;
  Index count_ = 1, length_ = 0;  // of the lanes, and of the loop that was cut
  bool sums_lanes_;
};

}  // namespace runner
