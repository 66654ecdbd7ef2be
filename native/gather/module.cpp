// The Python face of the gather: checks that every read and write stays inside its array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/vector.h>

#include <memory>

#include "sharing.hpp"

namespace nb = nanobind;
using namespace gather;

namespace {

using Offsets = nb::ndarray<const Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using View = std::unique_ptr<Py_buffer, void (*)(Py_buffer*)>;

constexpr std::size_t kMostMembers = 64;

void require(bool holds, const char* message) {
  if (!holds) throw nb::value_error(message);
}

View view_of(nb::handle array, Py_buffer& storage, int flags) {
  if (PyObject_GetBuffer(array.ptr(), &storage, flags | PyBUF_FORMAT)) throw nb::python_error();
  View view(&storage, PyBuffer_Release);
  require(view->len > 0 && !std::strchr(view->format, 'O'), "an array must hold numbers");
  return view;
}

std::vector<Axis> checked_axes(const std::vector<std::vector<Offsets>>& listed, const Py_buffer& source) {
  Index below = 0, above = 0;  // the room that the members so far have left on either side
  for (int axis = 0; axis < source.ndim; ++axis)
    (source.strides[axis] < 0 ? below : above) += source.strides[axis] * (source.shape[axis] - 1);
  std::vector<Axis> axes;
  std::size_t count = 0;
  for (const auto& members : listed) {
    require(!members.empty() && (count += members.size()) <= kMostMembers, "need 1 to 64 members");
    Axis& axis = axes.emplace_back();
    for (const Offsets& offsets : members) {
      require(offsets.size() && offsets.size() == members[0].size(), "members need equally many states");
      const Member& member = axis.emplace_back(offsets.data(), offsets.data() + offsets.size());
      const auto [low, high] = std::minmax_element(member.begin(), member.end());
      require(*low >= below && *high <= above, "an offset leaves the source");
      below -= std::min<Index>(*low, 0);
      above -= std::max<Index>(*high, 0);
    }
  }
  return axes;
}

std::vector<Index> checked_strides(const std::vector<Axis>& axes, const Py_buffer& target) {
  require(axes.size() == static_cast<std::size_t>(target.ndim), "the target has the wrong shape");
  std::vector<Index> strides(axes.size());
  Index stride = target.itemsize;
  for (std::size_t axis = axes.size(); axis--; stride *= target.shape[axis]) {
    require(axis_length(axes[axis], target.shape[axis]) == target.shape[axis], "the target has the wrong shape");
    strides[axis] = stride;
  }
  return strides;
}

auto runner_for(Index itemsize) {
  switch (itemsize) {
    case 1: return run_shared<1>;
    case 2: return run_shared<2>;
    case 4: return run_shared<4>;
    case 8: return run_shared<8>;
  }
  require(itemsize == sizeof(long double), "unknown entry size");
  return run_shared<sizeof(long double)>;
}

void copy_orbits(nb::handle source_array, const std::vector<std::vector<Offsets>>& listed, nb::handle target_array,
                 Index threads) {
  Py_buffer storage[2];
  const View source = view_of(source_array, storage[0], PyBUF_STRIDES);
  const View target = view_of(target_array, storage[1], PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE);
  require(source->itemsize == target->itemsize, "the source and the target differ in entry size");
  const auto runner = runner_for(source->itemsize);
  std::vector<Axis> axes = checked_axes(listed, *source);
  const std::vector<Index> strides = checked_strides(axes, *target);

  const nb::gil_scoped_release release;
  const Index useful = std::max<Index>(1, std::min(threads, target->len / target->itemsize / kEntriesPerThread));
  runner(plan(std::move(axes), strides), static_cast<const char*>(source->buf), static_cast<char*>(target->buf),
         useful);
}

}  // namespace

NB_MODULE(gather, module) {
  module.def("copy_orbits", &copy_orbits, nb::arg("source"), nb::arg("axes"), nb::arg("target"), nb::arg("threads"));
}
