// Colour refinement on a graph whose edges carry a slot.
#pragma once

#include "partition.hpp"

namespace symfold {

constexpr Index kSmallCell = 16;

struct Edge {
  Index node, slot;
};

// Node n has the edges from starts[n] up to starts[n + 1].
struct Graph {
  Array<Index> starts;
  Array<Edge> edges;
  Index slot_count;
};

// Splits cells by how often their nodes occur in `hits`: first at least once, then at least twice, ...
// Uses up `hits`, and leaves `counts` all zero as it found it.
inline void split_by_count(Partition& partition, Array<Index>& hits, Array<Index>& counts) {
  std::size_t kept = 0;
  for (Index node : hits) {
    if (!counts[node]++) hits[kept++] = node;
  }
  while (kept) {
    hits.resize(kept);
    partition.separate(hits);
    kept = 0;
    for (Index node : hits) {
      if (--counts[node]) hits[kept++] = node;
    }
  }
  hits.clear();
}

// Refines until the nodes of a cell have equally many edges of each slot into each cell.
//
// The cells not yet visited are the work list. A visited cell that splits needs only its smaller
// part visited, since the counts into the larger part follow. So a node is visited O(log n) times.
inline void stabilise(Partition& partition, const Graph& graph) {
  Array<Array<Index>> hits(graph.slot_count);
  Array<Index> slots, counts(graph.starts.size());
  for (Index cell = 0; cell < partition.cell_count(); ++cell) {
    const bool is_small = partition.end(cell) - partition.begin(cell) <= kSmallCell;
    for (const Index* node = partition.begin(cell); node != partition.end(cell); ++node) {
      for (Index at = graph.starts[*node]; at < graph.starts[*node + 1]; ++at) {
        const Edge edge = graph.edges[at];
        if (hits[edge.slot].empty()) slots.push_back(edge.slot);
        hits[edge.slot].push_back(edge.node);
        // On a chain each step waits for the one before, so its cache misses had better overlap.
        if (is_small) {
          prefetch(&counts[edge.node]);
          partition.prefetch_node(edge.node);
          prefetch(&graph.edges[graph.starts[edge.node]]);
        }
      }
    }
    for (Index slot : slots) split_by_count(partition, hits[slot], counts);
    slots.clear();
  }
}

}  // namespace symfold
