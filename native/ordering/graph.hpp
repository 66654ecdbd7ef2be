// A model's interaction graph, as variables are eliminated from it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace ordering {

using Vertices = std::vector<int>;

class Graph {
 public:
  explicit Graph(int count) : lists_(count), degrees_(count), gone_(count) {}

  int size() const { return static_cast<int>(lists_.size()); }
  bool gone(int v) const { return gone_[v]; }

  // Joins the members pairwise; `finish` must follow the last call.
  void add_clique(const std::int64_t* begin, const std::int64_t* end) {
    for (auto a = begin; a != end; ++a)
      for (auto b = begin; b != end; ++b)
        if (*a != *b) lists_[*a].push_back(static_cast<int>(*b));
  }

  void finish() {
    for (int v = 0; v < size(); ++v) {
      Vertices& list = lists_[v];
      std::sort(list.begin(), list.end());
      list.erase(std::unique(list.begin(), list.end()), list.end());
      degrees_[v] = static_cast<int>(list.size());
    }
  }

  // Lists lose their eliminated vertices only here, so that a hub is not swept for each neighbour that goes.
  const Vertices& neighbours(int v) {
    Vertices& list = lists_[v];
    if (static_cast<int>(list.size()) > degrees_[v])
      list.erase(std::remove_if(list.begin(), list.end(), [this](int u) { return gone(u); }), list.end());
    return list;
  }

  bool adjacent(int a, int b) const {
    if (lists_[a].size() > lists_[b].size()) std::swap(a, b);
    return std::binary_search(lists_[a].begin(), lists_[a].end(), b);
  }

  template <class Visit>
  void each_common_neighbour(int a, int b, Visit visit) {
    if (degrees_[a] > degrees_[b]) std::swap(a, b);
    for (int u : neighbours(a))
      if (adjacent(u, b)) visit(u);
  }

  void connect(int a, int b) {
    for (auto [from, to] : {std::pair{a, b}, std::pair{b, a}}) {
      lists_[from].insert(std::lower_bound(lists_[from].begin(), lists_[from].end(), to), to);
      ++degrees_[from];
    }
  }

  // Returns the neighbours that it had.
  Vertices remove(int v) {
    neighbours(v);
    gone_[v] = true;
    for (int u : lists_[v]) --degrees_[u];
    return std::move(lists_[v]);
  }

  // Each vertex's place in a breadth-first sweep from a far end of its component.
  std::vector<int> sweep_ranks() const {
    std::vector<int> ranks(size()), visits(size());
    const auto search = [&](int start) {
      const int visit = ++visits[start];
      Vertices queue{start};
      for (size_t next = 0; next < queue.size(); ++next)
        for (int u : lists_[queue[next]])
          if (visits[u] < visit) visits[u] = visit, queue.push_back(u);
      return queue;
    };
    int rank = 0;
    for (int v = 0; v < size(); ++v)
      if (!visits[v])
        for (int u : search(search(search(v).back()).back())) ranks[u] = rank++;
    return ranks;
  }

 private:
  std::vector<Vertices> lists_;
  std::vector<int> degrees_;
  std::vector<char> gone_;
};

}  // namespace ordering
