// The Python face of the default detector: checks its arguments and picks the entry type.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <map>
#include <optional>
#include <string_view>

#include "equality.hpp"
#include "search.hpp"

namespace nb = nanobind;
using namespace orbits;

namespace {

void require(bool holds, const char* message) {
  if (!holds) throw nb::value_error(message);
}

// The buffer protocol takes every dtype and byte order, and costs less than nb::ndarray.
struct Buffer : Py_buffer {
  explicit Buffer(nb::handle array) {
    if (PyObject_GetBuffer(array.ptr(), this, PyBUF_RECORDS_RO)) throw nb::python_error();
  }
  Buffer(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(this); }
};

// The table is what follows the buffer's first `skipped` axes.
void set_axes(Layout& layout, const Buffer& table, int skipped, const nb::tuple& kinds) {
  const int depth = table.ndim - skipped;
  require(depth >= 0 && depth <= kMaxAxes && kinds.size() == static_cast<size_t>(depth), "need one kind for each axis");
  layout.data = static_cast<const char*>(table.buf);
  layout.depth = depth;
  for (int position = 0; position < depth; ++position) {
    const int kind = nb::cast<int>(kinds[position]);
    const Index size = table.shape[skipped + position];
    require(size > 0, "an axis is empty");
    require(kind >= 0 && kind < depth, "a kind must be an axis");
    require(table.shape[skipped + kind] == size, "axes of one kind must have one length");
    layout.axes[position] = {position, kind, size, table.strides[skipped + position], nullptr};
  }
}

// Returns the storage that the axes point into.
std::vector<std::vector<Index>> set_orders(Layout& layout, const nb::dict& orders) {
  std::vector<std::vector<Index>> stored;
  stored.reserve(orders.size());
  for (auto [key, states] : orders) {
    const int position = nb::cast<int>(key);
    require(position >= 0 && position < layout.depth, "an order must belong to an axis");
    std::vector<Index>& order = stored.emplace_back();
    for (nb::handle state : states) order.push_back(nb::cast<Index>(state));
    require(static_cast<Index>(order.size()) == layout.axes[position].size, "an order has the wrong length");
    std::vector<bool> seen(order.size());
    for (Index state : order) {
      require(state >= 0 && state < layout.axes[position].size && !seen[state], "an order must be a permutation");
      seen[state] = true;
    }
    layout.axes[position].order = order.data();
  }
  return stored;
}

// Tuples of positions: the largest first, ties by first position.
nb::tuple classes_of(const Layout& layout, const Partition& partition) {
  PerAxis<int> first_of, size, leaders;
  std::fill_n(size.begin(), layout.depth, 0);
  for (int level = 0; level < layout.depth; ++level) first_of[layout.axes[level].position] = partition.first[level];
  int count = 0;
  for (int position = 0; position < layout.depth; ++position)
    if (!size[first_of[position]]++) leaders[count++] = position;
  const auto size_at = [&](int leader) { return size[first_of[leader]]; };
  std::sort(leaders.begin(), leaders.begin() + count,
            [&](int a, int b) { return size_at(a) != size_at(b) ? size_at(a) > size_at(b) : a < b; });
  nb::list classes;
  for (int place = 0; place < count && size_at(leaders[place]) > 1; ++place) {
    nb::list members;
    for (int position = leaders[place]; position < layout.depth; ++position)
      if (first_of[position] == first_of[leaders[place]]) members.append(position);
    classes.append(nb::tuple(members));
  }
  return nb::tuple(classes);
}

template <class Equal>
nb::tuple search_with(Equal equal, const Layout& layout, const Runner& runner) {
  std::optional<nb::gil_scoped_release> release;
  if (layout.entries() >= kPlannedEntries) release.emplace();  // else the release outlasts the search
  Search<Equal> search(layout, equal);
  const Partition partition = search.run(runner);
  release.reset();
  return nb::make_tuple(classes_of(layout, partition), search.checks);
}

template <class Word>
WordEquality<Word> word_equality(bool is_float, bool big_endian) {
  std::array<unsigned char, sizeof(Word)> bytes;
  bytes.fill(0xFF);
  if (is_float) (big_endian ? bytes.front() : bytes.back()) = 0x7F;
  return {load<Word>(reinterpret_cast<const char*>(bytes.data()))};
}

template <class Use>
auto with_equality(const Buffer& table, Use use) {
  std::string_view format = table.format;
  bool big_endian = PY_BIG_ENDIAN;
  if (format.size() == 2 && std::strchr("<>=^@", format[0])) {
    if (format[0] == '<' || format[0] == '>') big_endian = format[0] == '>';
    format.remove_prefix(1);
  }
  require(format.size() == 1 && std::strchr("?bBhHiIlLqQefdg", format[0]), "the table must hold real numbers");
  const bool is_float = std::strchr("efdg", format[0]);
  switch (table.itemsize) {
    case 1: return use(word_equality<std::uint8_t>(is_float, big_endian));
    case 2: return use(word_equality<std::uint16_t>(is_float, big_endian));
    case 4: return use(word_equality<std::uint32_t>(is_float, big_endian));
    case 8: return use(word_equality<std::uint64_t>(is_float, big_endian));
  }
  require(table.itemsize == sizeof(long double) && big_endian == PY_BIG_ENDIAN, "unknown entry size");
  return use(LongDoubleEquality{});
}

nb::tuple classes(nb::handle array, const nb::tuple& kinds, const nb::dict& orders, int threads, nb::handle poll) {
  const Buffer table(array);
  Layout layout;
  set_axes(layout, table, 0, kinds);
  const auto stored_orders = set_orders(layout, orders);
  layout.arrange();
  const Runner runner{threads, [poll](double done) {
                        const nb::gil_scoped_acquire hold;
                        if (PyErr_CheckSignals()) throw nb::python_error();
                        if (!poll.is_none()) poll(done);
                      }};

  return with_equality(table, [&](auto equal) { return search_with(equal, layout, runner); });
}

using Labels = nb::ndarray<std::int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

nb::list classes_of_each(nb::handle array, const nb::tuple& kinds, const nb::dict& orders, Labels labels) {
  const Buffer stack(array);
  Layout layout;
  set_axes(layout, stack, 1, kinds);
  require(labels.size() == static_cast<size_t>(stack.shape[0]), "need one label for each table");
  const auto stored_orders = set_orders(layout, orders);
  layout.arrange();
  const Runner runner{1, [](double) {}};
  return with_equality(stack, [&](auto equal) {
    nb::list outcomes;
    std::map<std::vector<int>, std::int64_t> numbers;
    std::vector<int> key;
    for (size_t row = 0; row < labels.size(); ++row, layout.data += stack.strides[0]) {
      Search<decltype(equal)> search(layout, equal);
      const Partition partition = search.run(runner);
      key.assign(partition.first.begin(), partition.first.begin() + layout.depth);
      key.push_back(search.checks);
      const auto [place, is_new] = numbers.try_emplace(key, numbers.size());
      if (is_new) outcomes.append(nb::make_tuple(classes_of(layout, partition), search.checks));
      labels(row) = place->second;
    }
    return outcomes;
  });
}

}  // namespace

NB_MODULE(orbits, module) {
  module.def("classes", &classes, nb::arg("table"), nb::arg("kinds"), nb::arg("orders"), nb::arg("threads"),
             nb::arg("poll").none());
  module.def("classes_of_each", &classes_of_each, nb::arg("stack"), nb::arg("kinds"), nb::arg("orders"),
             nb::arg("labels").noconvert());
  module.attr("THRESHOLDS") =
      nb::make_tuple(kPlannedEntries, 2 * kRowEntries, kChunkEntries, 8 * kLeafEntries * kLeafEntries,
                     2 * kBytesPerThread / sizeof(double));
}
