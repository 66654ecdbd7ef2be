#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "records.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace symfold;

namespace {

template <class T, size_t Axes = 1>
using Array = nb::ndarray<T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;
using Stop = std::tuple<size_t, size_t, int64_t>;

void require(bool holds, const char* message) {
  if (!holds) throw nb::value_error(message);
}

template <class Read>
Stop scan(const nb::bytes& text, size_t start, const std::string& gaps, Read read) {
  require(start <= text.size(), "start lies beyond the text");
  Scanner scanner({text.c_str(), text.size()}, start, gaps);
  nb::gil_scoped_release unlocked;
  const size_t done = read(scanner);
  return {done, scanner.position(), scanner.underflow()};
}

template <class T>
Stop numbers(nb::bytes text, size_t start, const std::string& gaps, Array<T> out) {
  return scan(text, start, gaps, [&](Scanner& scanner) { return scanner.take_many(out.data(), out.size()); });
}

template <class T>
Stop runs(nb::bytes text, size_t start, const std::string& gaps, Array<int64_t> lengths, Array<T> out) {
  return scan(text, start, gaps, [&](Scanner& scanner) {
    return take_runs(scanner, lengths.data(), lengths.size(), out.data(), out.size());
  });
}

Stop pairs(nb::bytes text, size_t start, const std::string& gaps, size_t count, Array<double> table,
           Array<bool> seen) {
  require(seen.size() == table.size(), "seen needs an item for each entry");
  return scan(text, start, gaps, [&](Scanner& scanner) {
    return take_pairs(scanner, count, table.data(), seen.data(), table.size());
  });
}

Stop rows(nb::bytes text, size_t start, const std::string& gaps, const Parents& parents, Array<double, 2> table,
          Array<bool> seen) {
  size_t count = 1;
  for (const Labels* parent : parents) {
    require(parent && parent->size() && parent->size() <= seen.size() / count, "too few rows for the parents");
    count *= parent->size();
  }
  require(count == seen.size() && count == table.shape(0), "expected a row for each state of the parents");
  return scan(text, start, gaps, [&](Scanner& scanner) {
    return take_rows(scanner, parents, table.data(), seen.data(), table.shape(1));
  });
}

void first_equal(Array<const int64_t> items, Array<const int64_t> offsets, Array<int64_t> first) {
  require(offsets.size() == first.size() + 1, "expected one offset more than there are runs");
  const int64_t* bounds = offsets.data();
  require(bounds[0] >= 0 && std::is_sorted(bounds, bounds + offsets.size()) &&
              uint64_t(bounds[first.size()]) <= items.size(),
          "offsets must ascend within the items");
  nb::gil_scoped_release unlocked;
  first_equal_runs(reinterpret_cast<const char*>(items.data()), bounds, first.size(), first.data());
}

}  // namespace

// Outputs are never converted, since the results would go to a temporary copy.
NB_MODULE(scanner, m) {
  nb::class_<Labels>(m, "Labels").def(nb::init<std::vector<std::string>>());
  m.def("numbers", numbers<double>, "text"_a, "start"_a, "gaps"_a, "out"_a.noconvert());
  m.def("numbers", numbers<int64_t>, "text"_a, "start"_a, "gaps"_a, "out"_a.noconvert());
  m.def("runs", runs<double>, "text"_a, "start"_a, "gaps"_a, "lengths"_a.noconvert(), "out"_a.noconvert());
  m.def("runs", runs<int64_t>, "text"_a, "start"_a, "gaps"_a, "lengths"_a.noconvert(), "out"_a.noconvert());
  m.def("pairs", pairs, "text"_a, "start"_a, "gaps"_a, "count"_a, "table"_a.noconvert(), "seen"_a.noconvert());
  m.def("rows", rows, "text"_a, "start"_a, "gaps"_a, "parents"_a, "table"_a.noconvert(), "seen"_a.noconvert());
  m.def("first_equal", first_equal, "items"_a.noconvert(), "offsets"_a.noconvert(), "first"_a.noconvert());
}
