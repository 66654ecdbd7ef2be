// The number scanner under libFuzzer. Each buffer ends at an unreadable page, so one byte too far is a crash.
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "../native/scanner/records.hpp"

using namespace symfold;

namespace {

constexpr size_t kRoom = 1 << 16;

void require(bool holds) {
  if (!holds) std::abort();
}

// `count` zeroed items that end where the page of this slot does.
template <class T, int Slot = 0>
T* fenced(size_t count) {
  static char* const fence = [] {
    const size_t page = size_t(sysconf(_SC_PAGESIZE));
    void* start = mmap(nullptr, kRoom + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(start != MAP_FAILED && mprotect(static_cast<char*>(start) + kRoom, page, PROT_NONE) == 0);
    return static_cast<char*>(start) + kRoom;
  }();
  return static_cast<T*>(std::memset(fence - count * sizeof(T), 0, count * sizeof(T)));
}

// The two ways to read a decimal must agree with each other, and with strtod.
void check_decimal(const char* text, size_t size) {
  const Decimal fast = unsigned_decimal(text, text + size), portable = portable_decimal(text, text + size);
  require(fast.end == portable.end && fast.value == portable.value && fast.underflow == portable.underflow);
  if (fast.end) require(fast.value == std::strtod(std::string(text, fast.end).c_str(), nullptr));
}

void check_record(Scanner& scanner, unsigned kind, size_t width) {
  static const Labels first({"a", "b"}), second({"0", "a b", "/"});
  const size_t size = 6 * width;
  double* table = fenced<double>(size);
  switch (kind % 5) {
    case 0: require(scanner.take_many(table, size) <= size); break;
    case 1: require(take_runs(scanner, fenced<int64_t>(4), 4, table, size) <= 4); break;
    case 2: require(take_runs(scanner, fenced<int64_t>(4), 4, fenced<int64_t, 1>(size), size) <= 4); break;
    case 3: require(take_pairs(scanner, 99, table, fenced<bool>(size), size) <= size); break;
    default: require(take_rows(scanner, {&first, &second}, table, fenced<bool>(6), width) <= 6);
  }
  for (size_t entry = 0; entry < size; ++entry) require(std::isfinite(table[entry]) && table[entry] >= 0);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const char* const gaps[] = {"", "#", "/", ",", ",/", "%()"};
  if (size < 2 || size > kRoom) return 0;
  const size_t length = size - 2;
  const char* text = static_cast<char*>(std::memcpy(fenced<char>(length), data + 2, length));
  check_decimal(text, length);
  Scanner scanner({text, length}, 0, gaps[data[0] % 6]);
  check_record(scanner, data[1], data[0] / 64);
  require(scanner.position() <= length && scanner.underflow() < int64_t(length));
  return 0;
}
