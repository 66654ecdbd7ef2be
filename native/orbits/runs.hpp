// The innermost loop of every check: the union of some bits over a run of entries.
#pragma once

#include <cstddef>

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define ORBITS_MAY_HAVE_AVX2
#endif

namespace orbits {

// One core fetches two runs side by side faster than one after the other, so the halves take turns.
template <class Bits>
#ifdef ORBITS_MAY_HAVE_AVX2
__attribute__((always_inline))
#endif
inline auto union_by_halves(std::ptrdiff_t count, Bits bits) {
  decltype(bits(0)) sum = count % 2 ? bits(count - 1) : 0;
  const std::ptrdiff_t half = count / 2;
  for (std::ptrdiff_t at = 0; at < half; ++at) sum |= bits(at) | bits(half + at);
  return sum;
}

#ifdef ORBITS_MAY_HAVE_AVX2
template <class Bits>
__attribute__((target("avx2"))) auto union_with_avx2(std::ptrdiff_t count, Bits bits) {
  return union_by_halves(count, bits);
}
#endif

// `bits(0) | ... | bits(count - 1)`, with the widest instructions that this processor has.
template <class Bits>
auto union_of(std::ptrdiff_t count, Bits bits) {
#ifdef ORBITS_MAY_HAVE_AVX2
  if (__builtin_cpu_supports("avx2")) return union_with_avx2(count, bits);
#endif
  return union_by_halves(count, bits);
}

}  // namespace orbits
