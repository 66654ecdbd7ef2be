// Runs a target that GCC instrumented (-fsanitize-coverage=trace-pc) with the libFuzzer that atheris ships.
// libFuzzer no longer takes that kind of instrumentation, so its edges are counted here.
#include <cstddef>
#include <cstdint>

using Target = int(const uint8_t*, size_t);
extern "C" Target LLVMFuzzerTestOneInput;
extern "C" int LLVMFuzzerRunDriver(int*, char***, Target*);

__attribute__((section("__libfuzzer_extra_counters"), aligned(64))) static uint8_t edges[1 << 14];

// The linker sends the target's calls here: --wrap=__sanitizer_cov_trace_pc.
extern "C" void __wrap___sanitizer_cov_trace_pc() {
  static uintptr_t previous = 0;
  const uintptr_t here = reinterpret_cast<uintptr_t>(__builtin_return_address(0));
  ++edges[(here ^ previous) % sizeof edges];
  previous = here >> 1;
}

int main(int argc, char** argv) { return LLVMFuzzerRunDriver(&argc, &argv, LLVMFuzzerTestOneInput); }
