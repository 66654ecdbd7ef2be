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
    workers.share(outer_.total, count_ * (inner_.total + 1.0) * (Semiring::kSumsLogs ? 4 : 1), [this](Index first, Index last) {
      vectorised([&] {
        Counter outer(outer_, first);
        for (Index task = first; task < last; ++task, outer.next()) fill(outer);
      });
    });
  }

 private:
  // The fastest loops become the lanes, and the others the `rest`. A long one is divided.
  void unroll(Nest side, Nest& rest) {
    out_.places[0] = a_.places[0] = b_.places[0] = 0;
    int level = 0;
    Index count = 1;
    // One loop that is long enough is best alone, since its entries are evenly spaced.
    const auto is_full = [&] { return level == side.depth || (level == 1 && count >= kEnoughLanes); };
    while (!is_full() && count * side.loops[level].size <= kMostLanes) count *= side.loops[level++].size;
    Index part = is_full() ? 1 : kMostLanes / count;
    while (part > 1 && side.loops[level].size % part) --part;
    if (!is_full() && count * part < kEnoughLanes / 2) return cut(side, level, rest);
    for (int at = 0; at < level; ++at) repeat(side.loops[at], side.loops[at].size);
    if (part > 1) repeat(side.loops[level], part), side.loops[level] = {side.loops[level].size / part, side.loops[level].stride * part, kNone};
    for (; level < side.depth; ++level) rest.add(side.loops[level]);
  }

  // A long loop with no fitting divisor gives all the lanes. Its pieces, the last one short, go first in the `rest`.
  void cut(const Nest& side, int level, Nest& rest) {
    const Loop& loop = side.loops[level];
    repeat(loop, std::min(loop.size, kMostLanes));
    length_ = loop.size;
    rest.add({(length_ + count_ - 1) / count_, loop.stride * count_, kNone});
    for (int at = 0; at < side.depth; ++at)
      if (at != level) rest.add(side.loops[at]);
  }

  void repeat(const Loop& loop, Index times) {
    out_.repeat(count_, times, loop.stride.out), a_.repeat(count_, times, loop.stride.a), b_.repeat(count_, times, loop.stride.b);
    count_ *= times;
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
