// Exact numeric equality of two entries, for every real type. Tables hold no NaN.
#pragma once

#include <cstdint>
#include <cstring>

namespace orbits {

template <class T>
T load(const char* address) {  // entries need not be aligned
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

// Integers, and IEEE floats of either byte order: equal bits, or two zeros of different sign.
template <class Word>
struct WordEquality {
  static constexpr std::ptrdiff_t kBytes = sizeof(Word);
  Word magnitude;  // every bit but a float's sign

  // Zero only for equal entries; cheap enough to sum over many pairs without a branch.
  static std::uint64_t doubt(const char* a, const char* b) { return load<Word>(a) ^ load<Word>(b); }

  bool operator()(const char* a, const char* b) const {
    return !doubt(a, b) || !((load<Word>(a) | load<Word>(b)) & magnitude);
  }
};

// A long double has padding bytes, so its bits say nothing.
struct LongDoubleEquality {
  static constexpr std::ptrdiff_t kBytes = sizeof(long double);

  static std::uint64_t doubt(const char* a, const char* b) { return load<long double>(a) != load<long double>(b); }

  bool operator()(const char* a, const char* b) const { return !doubt(a, b); }
};

}  // namespace orbits
