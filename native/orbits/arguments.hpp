// Checks a table and its matching as Python gives them, and makes a layout of them.
#pragma once

#include <nanobind/nanobind.h>

#include <cstring>
#include <string_view>
#include <vector>

#include "layout.hpp"

namespace orbits {

namespace nb = nanobind;

inline void require(bool holds, const char* message) {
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
inline void set_axes(Layout& layout, const Buffer& table, int skipped, const nb::tuple& kinds) {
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
inline std::vector<std::vector<Index>> set_orders(Layout& layout, const nb::dict& orders) {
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

struct EntryType {
  Index bytes;
  bool is_float, big_endian = PY_BIG_ENDIAN;

  explicit EntryType(const Buffer& table) : bytes(table.itemsize) {
    std::string_view format = table.format;
    if (format.size() == 2 && std::strchr("<>=^@", format[0])) {
      if (format[0] == '<' || format[0] == '>') big_endian = format[0] == '>';
      format.remove_prefix(1);
    }
    require(format.size() == 1 && std::strchr("?bBhHiIlLqQefdg", format[0]), "the table must hold real numbers");
    is_float = std::strchr("efdg", format[0]);
  }

  bool is_native_float(Index size) const { return is_float && bytes == size && big_endian == PY_BIG_ENDIAN; }
};

}  // namespace orbits
