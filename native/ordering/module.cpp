// The Python face of the search for an elimination order.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "greedy.hpp"

namespace nb = nanobind;
using namespace ordering;

namespace {

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Ints = Array<std::int64_t>;

void require(bool holds, const char* message) {
  if (!holds) throw nb::value_error(message);
}

void check(const Array<double>& bits, const Ints& offsets, const Ints& scopes, const Ints& adders, int rule) {
  require(bits.size() < static_cast<size_t>(std::numeric_limits<int>::max()), "too many variables");
  require(rule >= 0 && rule < kRuleCount, "unknown rule");
  require(adders.size() % 3 == 0, "an adder has three variables");
  const auto* starts = offsets.data();
  require(offsets.size() > 0 && starts[0] == 0 && std::is_sorted(starts, starts + offsets.size()) &&
              starts[offsets.size() - 1] == static_cast<std::int64_t>(scopes.size()),
          "the offsets do not divide the scopes");
  for (size_t v = 0; v < bits.size(); ++v) require(bits(v) >= 0 && bits(v) < 1e9, "a size is out of range");
  for (const Ints* list : {&scopes, &adders})
    for (size_t place = 0; place < list->size(); ++place)
      require(static_cast<std::uint64_t>((*list)(place)) < bits.size(), "a variable is out of range");
}

std::tuple<Vertices, double, double, double> greedy(Array<double> bits, Ints offsets, Ints scopes, Ints adders,
                                                    int rule, unsigned seed) {
  check(bits, offsets, scopes, adders, rule);
  const nb::gil_scoped_release release;
  Graph graph(static_cast<int>(bits.size()));
  for (size_t f = 0; f + 1 < offsets.size(); ++f)
    graph.add_clique(scopes.data() + offsets(f), scopes.data() + offsets(f + 1));
  for (size_t a = 0; a < adders.size(); a += 3) graph.add_clique(adders.data() + a, adders.data() + a + 3);
  graph.finish();
  const Vertices triples(adders.data(), adders.data() + adders.size());
  Outcome outcome = Greedy(std::move(graph), bits.data(), triples, static_cast<Rule>(rule), seed).run();
  return {std::move(outcome.order), outcome.cost, outcome.largest_bits, outcome.effort + 2.0 * scopes.size()};
}

}  // namespace

NB_MODULE(ordering, module) { module.def("greedy", &greedy); }
