// A model's interaction graph, as variables are eliminated from it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace ordering {

using Vertices = std::vector<int>;

constexpr int kHubDegree = 256;

class Graph {
 public:
  explicit Graph(int count) : lists_(count), degrees_(count), marks_(count, -1), gone_(count) {}

  int size() const { return static_cast<int>(lists_.size()); }
  bool gone(int v) const { return gone_[v]; }

  // Joins the members pairwise; `finish` must follow the last call.
  void add_clique(const Vertices& members) {
    for (int a : members)
      for (int b : members)
        if (a != b) lists_[a].push_back(b);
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

  int degree(int v) const { return degrees_[v]; }

  // A vertex's neighbours are marked once for a series of tests, unless it is a hub.
  void look_from(int a) {
    from_ = a, is_marked_ = degrees_[a] <= kHubDegree;
    if (is_marked_)
      for (int u : neighbours(a)) marks_[u] = a;
  }

  bool sees(int b) const { return is_marked_ ? marks_[b] == from_ : adjacent(from_, b); }

  template <class Visit>
  void each_common_neighbour(int b, Visit visit) {
    if (degrees_[b] > kHubDegree && degrees_[b] > degrees_[from_]) {
      for (int u : neighbours(from_))
        if (adjacent(u, b)) visit(u);
    } else {
      for (int u : neighbours(b))
        if (sees(u)) visit(u);
    }
  }

  // Joins a vertex to the one that is looked from.
  void connect(int b) {
    marks_[b] = from_;
    for (auto [from, to] : {std::pair{from_, b}, std::pair{b, from_}}) {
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
  std::vector<int> degrees_, marks_;  // an old mark is still true, since no edge between live vertices goes
  std::vector<char> gone_;
  int from_ = -1;
  bool is_marked_ = false;
};

}  // namespace ordering
