// One decimal number, correctly rounded, whatever the locale.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <string>

namespace symfold {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

struct Decimal {
  const char* end = nullptr;  // null where there is no number
  double value = 0;           // infinite on overflow
  bool underflow = false;     // the digits are not all zero, yet the value is
};

// For standard libraries with no floating-point from_chars, and for values that from_chars calls out of
// range. strtod takes its decimal point from the locale, so the point is moved into the exponent.
inline Decimal portable_decimal(const char* at, const char* end) {
  std::string digits;
  long long shift = 0;
  for (; at != end && is_digit(*at); ++at) digits += *at;
  if (at != end && *at == '.')
    for (++at; at != end && is_digit(*at); ++at, --shift) digits += *at;
  if (digits.empty()) return {};
  if (at != end && (*at == 'e' || *at == 'E')) {
    const char* next = at + 1;
    const bool negative = next != end && *next == '-';
    if (next != end && (negative || *next == '+')) ++next;
    long long exponent = 0;
    for (; next != end && is_digit(*next); at = ++next)
      exponent = std::min(exponent * 10 + (*next - '0'), 1LL << 50);
    shift += negative ? -exponent : exponent;
  }
  const double value = std::strtod((digits + 'e' + std::to_string(shift)).c_str(), nullptr);
  return {at, value, value == 0 && digits.find_first_not_of('0') != std::string::npos};
}

// Digits with an optional point and exponent: no sign, no "nan" or "inf", no hexadecimal.
inline Decimal unsigned_decimal(const char* at, const char* end) {
  if (at == end || !(is_digit(*at) || *at == '.')) return {};
#if defined(__cpp_lib_to_chars)
  double value = 0;
  const auto [stop, error] = std::from_chars(at, end, value);
  if (error == std::errc()) return {stop, value, false};
#endif
  return portable_decimal(at, end);
}

}  // namespace symfold
