// Loops that the compiler can vectorise, with the instructions chosen at run time.
#pragma once

#include <cstdint>
#include <cstring>
#include <limits>

namespace runner {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kLn2 = 0.693147180559945309417, kLog2E = 1.44269504088896340736;

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
template <class Work>
__attribute__((target("avx2,fma"), flatten)) void with_avx2(Work& work) {
  work();
}

template <class Work>
void vectorised(Work work) {
  static const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  has_avx2 ? with_avx2(work) : work();
}
#else
template <class Work>
void vectorised(Work work) {
  work();
}
#endif

template <class To, class From>
To bits_as(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

// A branch, which the compiler makes of `?:` around arithmetic, would stop it from vectorising.
inline double either(bool condition, double yes, double no) {
  const std::uint64_t mask = -static_cast<std::uint64_t>(condition);
  return bits_as<double>((bits_as<std::uint64_t>(yes) & mask) | (bits_as<std::uint64_t>(no) & ~mask));
}

inline double larger(double a, double b) { return a > b ? a : b; }
inline double smaller(double a, double b) { return a < b ? a : b; }

// ln 2 in two parts; the first has so many trailing zeros that its whole multiples are exact.
constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;
constexpr double kRounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits

// e^x * 2^shift for a whole shift, or 0 below the normal floats. The C library's exp is not vectorised.
inline double scaled_exp(double x, double shift) {
  const double whole = (x * kLog2E + kRounder) - kRounder, r = (x - whole * kLn2High) - whole * kLn2Low;
  double series = 1 / 6227020800.0;
  for (double factorial : {479001600.0, 39916800.0, 3628800.0, 362880.0, 40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0})
    series = series * r + 1 / factorial;
  const double power = bits_as<double>(bits_as<std::uint64_t>(whole + shift + (kRounder + 1023)) << 52);
  return either(whole + shift > -1022, series * power, 0);
}

// ln(x * 2^shift) for a finite x of 0 or more.
inline double scaled_log(double x, double shift) {
  const bool is_tiny = x < 0x1p-1000;
  // This puts the mantissa between the roots of 1/2 and 2.
  constexpr std::uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd, kOne = 0x3ff0000000000000, kMantissa = (1ull << 52) - 1;
  const std::uint64_t bits = bits_as<std::uint64_t>(x * either(is_tiny, 0x1p100, 1)) + (kOne - kRootOfHalf);
  const double whole = bits_as<double>(bits_as<std::uint64_t>(kRounder) + (bits >> 52)) - (kRounder + 1023) + shift - either(is_tiny, 100, 0);
  const double mantissa = bits_as<double>((bits & kMantissa) + kRootOfHalf), s = (mantissa - 1) / (mantissa + 1);
  double series = 2.0 / 21;
  for (double odd : {19.0, 17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0}) series = series * (s * s) + 2 / odd;
  return either(x > 0, whole * kLn2High + (whole * kLn2Low + s * series), -kInfinity);
}

// The semirings. A sum of logarithms is a pass of `MaxPlus`, and then one that adds up exponentials.
struct SumProduct {
  static constexpr double kZero = 0;
  static constexpr bool kSumsLogs = false;
  static double add(double a, double b) { return a + b; }
  static double times(double a, double b) { return a * b; }
};

struct MaxProduct : SumProduct {
  static double add(double a, double b) { return larger(a, b); }
};

struct MaxPlus {
  static constexpr double kZero = -kInfinity;
  static constexpr bool kSumsLogs = false;
  static double add(double a, double b) { return larger(a, b); }
  static double times(double a, double b) { return a + b; }
};

struct LogSum : MaxPlus {
  static constexpr bool kSumsLogs = true;
};

constexpr double kLowestLog = -1e300;  // stands in for a peak of -inf, which could not be subtracted

}  // namespace runner
