// symfold._native.refine: checks a factor graph's arrays, and refines its colours.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <limits>
#include <numeric>
#include <stdexcept>

#include "refine.hpp"

namespace nb = nanobind;
using namespace symfold;

namespace {

using Input = nb::ndarray<const std::int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<std::int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

template <class Values>
Index checked_span(const Values& values, std::size_t limit, const char* message) {
  std::int64_t low = 0, high = -1;
  for (const std::int64_t* value = values.data(); value != values.data() + values.size(); ++value) {
    low = std::min(low, *value);
    high = std::max(high, *value);
  }
  require(low == 0 && high < static_cast<std::int64_t>(limit), message);
  return static_cast<Index>(high + 1);
}

// The variables are the first nodes, and the factors follow.
Graph bipartite_graph(Index variables, const Input& offsets, const Input& scopes, const Input& slots) {
  const Index factors = static_cast<Index>(offsets.size() - 1), size = static_cast<Index>(scopes.size());
  const std::int64_t *offset = offsets.data(), *scope = scopes.data(), *slot = slots.data();
  require(offset[0] == 0 && offset[factors] == size && std::is_sorted(offset, offset + factors + 1),
          "offsets must ascend from 0 to the length of scopes");
  checked_span(scopes, variables, "a scope names a variable that does not exist");
  Graph graph{Array<Index>(variables + factors + 1), Array<Edge>(2 * scopes.size()),
              checked_span(slots, size, "slots must be below the length of scopes")};
  for (Index at = 0; at < size; ++at) ++graph.starts[scope[at]];
  std::partial_sum(graph.starts.begin(), graph.starts.begin() + variables, graph.starts.begin());
  graph.starts.back() = 2 * size;
  for (Index factor = factors - 1; factor >= 0; --factor) {
    graph.starts[variables + factor] = size + static_cast<Index>(offset[factor]);
    for (std::int64_t at = offset[factor]; at < offset[factor + 1]; ++at) {
      const Index variable = static_cast<Index>(scope[at]), label = static_cast<Index>(slot[at]);
      graph.edges[size + at] = {variable, label};
      graph.edges[--graph.starts[variable]] = {variables + factor, label};
    }
  }
  return graph;
}

Partition initial_partition(const Output& colours, const Output& factor_colours) {
  const Index span = checked_span(colours, colours.size(), "colours must be below their number");
  checked_span(factor_colours, factor_colours.size(), "factor colours must be below their number");
  Array<Index> both(colours.size() + factor_colours.size());
  const auto rest = std::copy_n(colours.data(), colours.size(), both.begin());
  std::transform(factor_colours.data(), factor_colours.data() + factor_colours.size(), rest,
                 [span](std::int64_t colour) { return span + static_cast<Index>(colour); });
  return Partition(both);
}

// Numbers the cells of the nodes from `first` on, in order of first appearance.
void write_colours(const Partition& partition, Index first, const Output& colours) {
  Array<Index> numbers(partition.cell_count(), -1);
  Index used = 0;
  for (Index at = 0; at < static_cast<Index>(colours.size()); ++at) {
    Index& number = numbers[partition.cell_of(first + at)];
    if (number < 0) number = used++;
    colours.data()[at] = number;
  }
}

void refine(Output colours, Input offsets, Input scopes, Input slots, Output factor_colours) {
  require(offsets.size() == factor_colours.size() + 1, "expected one more offset than factors");
  require(slots.size() == scopes.size(), "expected one slot for each argument");
  require(colours.size() + offsets.size() + 2 * scopes.size() < std::numeric_limits<Index>::max(),
          "the graph is too large");
  nb::gil_scoped_release released;
  const Index variables = static_cast<Index>(colours.size());
  Partition partition = initial_partition(colours, factor_colours);
  stabilise(partition, bipartite_graph(variables, offsets, scopes, slots));
  write_colours(partition, 0, colours);
  write_colours(partition, variables, factor_colours);
}

}  // namespace

NB_MODULE(refine, module) {
  module.def("refine", &refine, nb::arg("colours").noconvert(), nb::arg("offsets"), nb::arg("scopes"),
             nb::arg("slots"), nb::arg("factor_colours").noconvert());
}
