// One greedy elimination order: always take the variable with the lowest score.
#pragma once

#include <cmath>
#include <limits>
#include <queue>
#include <random>
#include <tuple>
#include <utility>

#include "graph.hpp"

namespace ordering {

enum Rule { kWeightedFill, kFill, kMessageSize, kSweep, kAsNumbered, kRuleCount };

constexpr double kMostBits = 48;  // no message of 2^48 entries fits anywhere, so such variables get no score
// An order that has made a message of 2^36 entries only refines a refusal, which is worth no long search.
constexpr double kHopelessBits = 36, kPatience = 2e7;
constexpr double kNoise = 0.35;

struct Outcome {
  Vertices order;           // short of some variables if the search got stuck
  double cost = 0;          // multiplications
  double largest_bits = 0;  // log2 of the entries in the largest message
  double effort = 0;        // adjacency tests, as a measure of the search's own time
};

class Greedy {
 public:
  // `adders` lists triples. Their variables are eliminated by substitution, which sums over nothing.
  Greedy(Graph graph, const double* bits, const Vertices& adders, Rule rule, unsigned seed)
      : graph_(std::move(graph)), rule_(rule), adders_(adders), nodes_(graph_.size()) {
    std::minstd_rand random(seed);
    const auto ranks = rule == kSweep ? graph_.sweep_ranks() : Vertices();
    for (int v = 0; v < graph_.size(); ++v) {
      Node& node = nodes_[v];
      node.bits = bits[v];
      node.weight = rule == kFill ? 1 : std::round(std::exp2(std::min(bits[v], kMostBits)));
      node.noise = seed ? 1 + kNoise * random() / random.max() : 1;
      node.rank = rule == kSweep ? ranks[v] : v;
      for (int u : graph_.neighbours(v)) node.message_bits += bits[u];
    }
    for (size_t place = 0; place < adders.size(); ++place) nodes_[adders[place]].adders.push_back(place / 3);
  }

  Outcome run() {
    for (int v = 0; v < graph_.size(); ++v) rescore(v);
    while (!queue_.empty()) {
      const auto [score, bits, v, version] = queue_.top();
      queue_.pop();
      if (!graph_.gone(v) && version == nodes_[v].version) eliminate(v);
      if (outcome_.largest_bits > kHopelessBits && outcome_.effort > kPatience) return std::move(outcome_);
    }
    double least_stuck = std::numeric_limits<double>::infinity();
    for (int v = 0; v < graph_.size(); ++v)
      if (!graph_.gone(v)) least_stuck = std::min(least_stuck, nodes_[v].message_bits);
    if (std::isfinite(least_stuck)) outcome_.largest_bits = least_stuck;
    return std::move(outcome_);
  }

 private:
  struct Node {
    double bits, weight, noise, message_bits = 0, fill = 0;
    int rank, version = 0, touched = -1;
    std::vector<size_t> adders;
  };
  using Entry = std::tuple<double, double, int, int>;

  bool scored(int v) const { return nodes_[v].message_bits <= kMostBits; }
  bool counts_fill() const { return rule_ == kWeightedFill || rule_ == kFill; }

  bool in_adder(int v) {
    auto& mine = nodes_[v].adders;
    const auto spent = [&](size_t adder) {
      return std::any_of(&adders_[3 * adder], &adders_[3 * adder] + 3, [&](int u) { return graph_.gone(u); });
    };
    while (!mine.empty() && spent(mine.back())) mine.pop_back();
    return !mine.empty();
  }

  template <class Visit>
  void each_missing_edge(const Vertices& around, Visit visit) {
    outcome_.effort += 20 + around.size() * around.size() / 2;
    for (size_t i = 0; i < around.size(); ++i)
      for (size_t j = 0; j < i; ++j)
        if (!graph_.adjacent(around[i], around[j])) visit(around[i], around[j]);
  }

  void rescore(int v) {
    Node& node = nodes_[v];
    node.fill = 0;
    if (scored(v) && counts_fill())
      each_missing_edge(graph_.neighbours(v), [&](int a, int b) { node.fill += nodes_[a].weight * nodes_[b].weight; });
    enqueue(v);
  }

  void enqueue(int v) {
    Node& node = nodes_[v];
    ++node.version;
    if (!scored(v)) return;
    double score = rule_ >= kSweep ? node.rank : std::exp2(node.message_bits);
    // An adder has no table, so the edges that it stands for are not paid for yet.
    if (counts_fill()) score = node.fill + (in_adder(v) ? score : 0);
    queue_.emplace(score * node.noise, node.message_bits * node.noise, v, node.version);
  }

  void eliminate(int v) {
    const Node& node = nodes_[v];
    outcome_.order.push_back(v);
    outcome_.cost += std::exp2(node.message_bits + (in_adder(v) ? 0 : node.bits));
    outcome_.largest_bits = std::max(outcome_.largest_bits, node.message_bits);
    const Vertices around = graph_.remove(v);
    Vertices others;
    for (int u : around) nodes_[u].message_bits -= node.bits, nodes_[u].touched = v;
    each_missing_edge(around, [&](int a, int b) {
      if (counts_fill())
        graph_.each_common_neighbour(a, b, [&](int u) {
          nodes_[u].fill -= nodes_[a].weight * nodes_[b].weight;
          if (std::exchange(nodes_[u].touched, v) != v) others.push_back(u);
        });
      graph_.connect(a, b);
      nodes_[a].message_bits += nodes_[b].bits;
      nodes_[b].message_bits += nodes_[a].bits;
    });
    for (int u : around) rescore(u);
    for (int u : others) enqueue(u);
  }

  Graph graph_;
  const Rule rule_;
  const Vertices& adders_;
  std::vector<Node> nodes_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  Outcome outcome_;
};

}  // namespace ordering
