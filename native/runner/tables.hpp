// Tables that neither overflow nor underflow.
//
// A table holds plain numbers while bounds on its non-zero entries show that every product of a step is a
// normal float. When the bounds grow too wide it is measured and rescaled, and if its entries really
// spread too far, it holds logarithms until they no longer do.
#pragma once

#include <cmath>

#include "../plan/steps.hpp"
#include "vectors.hpp"

namespace runner {

using plan::Index;

constexpr double kSafeBits = 960;

struct Table {
  double* values = nullptr;
  Index size = 0;
  double scale = 0;          // the entries are to be multiplied by 2 to this whole power
  double low = 0, high = 0;  // log2 of bounds on the non-zero entries
  bool is_log = false, measured = false;

  double spread() const { return high - low; }

  void measure() {
    if (measured) return;
    constexpr Index kLanes = 8;
    const double zero = is_log ? -kInfinity : 0;
    double least[kLanes], most[kLanes];
    std::fill_n(least, kLanes, kInfinity), std::fill_n(most, kLanes, zero);
    const auto see = [&](Index lane, double value) {
      least[lane] = smaller(least[lane], either(value > zero, value, kInfinity)), most[lane] = larger(most[lane], value);
    };
    Index at = 0;
    vectorised([&] {
      for (; at + kLanes <= size; at += kLanes)
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC unroll 2
#endif
        for (Index lane = 0; lane < kLanes; ++lane) see(lane, values[at + lane]);
    });
    for (; at < size; ++at) see(0, values[at]);
    const double first = *std::min_element(least, least + kLanes), last = *std::max_element(most, most + kLanes);
    if (last == zero) low = high = 0;
    else if (is_log) low = std::floor(first * kLog2E), high = std::ceil(last * kLog2E);
    else low = std::ilogb(first), high = std::ilogb(last) + 1.0;
    measured = true;
  }

  // The entries are centred, which leaves the most room on both sides.
  void make_plain() {
    const double shift = -std::floor((low + high) / 2);
    if (is_log && std::abs(high) > 0x1p18) make_log();  // `scaled_exp` needs small arguments
    if (is_log) change(-std::floor((low + high) / 2), [](double x, double by) { return scaled_exp(x, by); });
    else if (shift) change(shift, [half = std::exp2(std::floor(shift / 2)), rest = std::exp2(std::ceil(shift / 2))](double x, double) { return x * half * rest; });
    is_log = false;
  }

  // The largest logarithm is near 0, where floats are finest.
  void make_log() {
    if (!is_log) change(-high, [](double x, double shift) { return scaled_log(x, shift); });
    else if (std::abs(high) > 64) change(-high, [](double x, double shift) { return (x + shift * kLn2High) + shift * kLn2Low; });
    is_log = true;
  }

  double log_at(Index place) const {
    return is_log ? values[place] + scale * kLn2 : scaled_log(values[place], scale);
  }

 private:
  template <class Change>
  void change(double shift, Change changed) {
    vectorised([&, values = values, size = size] {
      for (Index at = 0; at < size; ++at) values[at] = changed(values[at], shift);
    });
    scale -= shift, low += shift, high += shift;
  }
};

// Brings two tables into one form, in which sums of 2^`bits` of their products are safe.
inline void make_ready(Table& a, Table& b, double bits) {
  if (!a.is_log && !b.is_log && a.low + b.low > -kSafeBits && a.high + b.high + bits < kSafeBits) return;
  a.measure(), b.measure();
  const bool fits = a.spread() + b.spread() + 2 * bits < 2 * kSafeBits;
  for (Table* table : {&a, &b}) fits ? table->make_plain() : table->make_log();
}

}  // namespace runner
