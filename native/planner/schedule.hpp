// The steps of a tree, forward and backward, in an order that keeps few tables at a time.
//
// The backward pass needs the forward tables in reverse. Where they do not fit, a stretch of steps is
// split: the tables that cross the split are kept, and the first part is computed again afterwards. With room
// for s tables, t passes reverse a chain of C(s + t, t), if each split leaves t / (s + t) of it in front
// (Griewank's binomial checkpointing).
#pragma once

#include <array>

#include "tree.hpp"

namespace planner {

enum Goal { kJoints, kBestStates, kDrawnStates, kGoalCount };

constexpr double kWorkingTables = 3, kSmallTable = 1024;
constexpr int kMostPasses = 10;

class Schedule {
 public:
  Schedule(const Structure& structure, Tree& tree, Goal goal)
      : structure_(structure), tree_(tree), tables_(tree.tables), goal_(goal), count_(tree.nodes.size()), nodes_(count_) {
    line_up();
    host_questions();
    for (Index table : line_) mark_needs(table);
    for (auto table = line_.rbegin(); table != line_.rend(); ++table) plan_backward(*table);
  }

  // The steps, with no addresses yet, that aim to stay within `room` entries.
  std::vector<Step> steps(double room) {
    room_ = room;
    steps_.clear();
    reverse(0, count_ + 1, 0);
    return std::move(steps_);
  }

  bool goes_back() const { return nodes_[tree_.root].has_work; }

 private:
  struct Node {
    Index place, user;  // in the line: its own, and that of the step that takes it
    Index down = kNone;  // the product of all factors outside its subtree
    Index question = kNone;  // the first that it hosts
    Index first_back = 0, last_back = 0;  // its steps in `backward_`
    bool wants_down = false, has_work = false, kept = false, needed = false;
  };

  std::array<Index, 2> inputs(Index table) const {
    const Step& step = tree_.nodes[table];
    return {step.op == kLoad ? kNone : step.a, step.b};
  }

  // Depth first, and first into the subtree that frees the most when it is done.
  void line_up() {
    std::vector<double> peaks(count_);
    const auto surplus = [&](Index table) { return table == kNone ? -1 : peaks[table] - tables_.size(table); };
    const auto by_surplus = [&](Index table) {
      auto pair = inputs(table);
      if (surplus(pair[1]) > surplus(pair[0])) std::swap(pair[0], pair[1]);
      return pair;
    };
    for (Index table = 0; table < count_; ++table) {
      const auto [first, second] = by_surplus(table);
      peaks[table] = tables_.size(first) + std::max(surplus(first), tables_.size(second) + std::max(surplus(second), tables_.size(table)));
    }
    line_.resize(count_);
    nodes_[tree_.root].user = count_;
    Index place = count_;
    for (std::vector<Index> stack{tree_.root}; !stack.empty();) {
      const Index table = stack.back();
      stack.pop_back();
      line_[nodes_[table].place = --place] = table;
      for (Index input : by_surplus(table))
        if (input != kNone) nodes_[input].user = place, stack.push_back(input);
    }
  }

  // One variable is read off the table where that is cheapest. A factor costs a step back that a message does not.
  void host_questions() {
    if (!structure_.asked.count) return;
    std::vector<Index> hosts(structure_.variables, kNone);
    std::vector<double> costs(count_);
    for (Index table = 0; table < count_; ++table) {
      costs[table] = tables_.size(table);
      if (tree_.nodes[table].op == kLoad && table != tree_.root) {
        const Step& user = tree_.nodes[line_[nodes_[table].user]];
        costs[table] += structure_.entries(span_of(tree_.joined(tables_[user.a], tables_[user.b])));
      }
      for (Index v : tables_[table])
        if (hosts[v] == kNone || costs[table] < costs[hosts[v]]) hosts[v] = table;
    }
    next_question_.resize(structure_.asked.count);
    for (Index question = 0; question < structure_.asked.count; ++question) {
      const Scope& scope = tree_.joined(structure_.asked[question]);
      const bool is_single = scope.size() == 1u + span_of(scope).has(structure_.batch);
      Node& host = nodes_[is_single ? hosts[scope[0]] : tree_.covers[question] == kNone ? tree_.root : tree_.covers[question]];
      next_question_[question] = host.question;
      host.question = question;
      host.wants_down = host.has_work = host.kept = true;
    }
  }

  bool chooses(const Step& step) {
    return goal_ != kJoints && step.op == (goal_ == kBestStates ? kMax : kSum) &&
           static_cast<Index>(tree_.joined(tables_[step.a], tables_[step.b], step.adder).size()) > tables_[step.out].size();
  }

  void mark_needs(Index table) {
    const auto pair = inputs(table);
    const bool choice = chooses(tree_.nodes[table]);
    nodes_[table].has_work |= choice;
    for (int side : {0, 1}) {
      if (pair[side] == kNone) continue;
      Node& input = nodes_[pair[side]];
      nodes_[table].wants_down |= input.wants_down;
      nodes_[table].has_work |= input.has_work;
      input.kept |= choice || (pair[1 - side] != kNone && nodes_[pair[1 - side]].wants_down);
    }
  }

  void plan_backward(Index table) {
    const Step step = tree_.nodes[table];
    const auto pair = inputs(table);
    nodes_[table].first_back = backward_.size();
    if (table == tree_.root) answer(table);
    if (chooses(step)) backward_.push_back({goal_ == kBestStates ? kBest : kDraw, table, step.a, step.b, step.adder, 0, 0});
    for (int side : {0, 1}) {
      if (pair[side] == kNone || !nodes_[pair[side]].wants_down) continue;
      nodes_[pair[side]].down = send_down(pair[side], nodes_[table].down, pair[1 - side], step.adder);
      answer(pair[side]);
    }
    nodes_[table].last_back = backward_.size();
  }

  // Answers are normalised, so a table that is the same for all states of `target` need not be made.
  Index send_down(Index target, Index from_above, Index sibling, Index adder) {
    if (sibling == kNone && adder == kNone) return from_above;
    scope_.clear();
    for (Index v : tree_.joined(tables_[from_above], tables_[sibling], adder))
      if (v == structure_.batch || tables_[target].has(v)) scope_.push_back(v);
    if (scope_.empty() || scope_[0] == structure_.batch) return kNone;
    backward_.push_back({kSum, tables_.add(scope_, structure_), from_above, sibling, adder, 0, 0});
    return backward_.back().out;
  }

  void answer(Index host) {
    std::vector<Index> questions;
    for (Index question = nodes_[host].question; question != kNone; question = next_question_[question]) questions.push_back(question);
    answer(host, nodes_[host].down, span_of(questions));
  }

  // Many questions of one large table are halved, which reads it twice and not once for each.
  void answer(Index a, Index b, Span questions) {
    if (questions.size() > 2 && tables_.size(a) > kSmallTable) {
      const Index* middle = questions.first + questions.size() / 2;
      for (Span half : {Span{questions.first, middle}, Span{middle, questions.last}}) {
        scope_.clear();
        for (Index question : half) scope_.insert(scope_.end(), structure_.asked[question].first, structure_.asked[question].last);
        const Index part = tables_.add(tree_.joined(span_of(scope_)), structure_);
        backward_.push_back({kSum, part, a, b, kNone, 0, 0});
        answer(part, kNone, half);
      }
      return;
    }
    for (Index question : questions) {
      scope_.clear();
      for (Index v : structure_.asked[question])
        if (tree_.is_free(v)) scope_.push_back(v);
      const Index joint = tables_.add(scope_, structure_);
      backward_.push_back({kSum, joint, a, b, kNone, 0, 0});
      backward_.push_back({kReport, kNone, joint, question, kNone, 0, 0});
    }
  }

  // The backward steps of the places from `low` to `high`, given the earlier tables that they take.
  // The place after the root's reads off Z.
  void reverse(Index low, Index high, double held) {
    double stored = 0, largest = 0;
    bool has_work = high > count_;
    for (Index place = low; place < std::min(high, count_); ++place) {
      const Node& node = nodes_[line_[place]];
      stored += node.kept && node.user < high ? tables_.size(line_[place]) : 0;
      largest = std::max(largest, tables_.size(line_[place]));
      has_work |= node.last_back > node.first_back;
    }
    if (!has_work) return;
    const double spare = room_ - held - kWorkingTables * largest;
    if (stored > std::max(spare, 1.5 * largest) && high - low > 2) {
      const auto [middle, crossing] = split(low, high, stored, front_share(stored / largest, spare / largest));
      compute(low, middle, [&, middle = middle](const Node& node) { return node.user >= middle && node.user < high; });
      reverse(middle, high, held + crossing);
      return reverse(low, middle, held);
    }
    compute(low, std::min(high, count_), [&](const Node& node) { return node.user < high && (node.kept || node.user == count_); });
    if (high > count_) steps_.push_back({kTotal, kNone, tree_.root, kNone, kNone, 0, 0});
    for (Index place = std::min(high, count_); place-- > low;) {
      const Node& node = nodes_[line_[place]];
      steps_.insert(steps_.end(), backward_.begin() + node.first_back, backward_.begin() + node.last_back);
    }
  }

  // It takes more room than there is, rather than very many passes.
  static double front_share(double length, double slots) {
    for (slots = std::max(1.0, std::floor(slots));; ++slots) {
      double reach = 1;
      for (int passes = 1; passes <= kMostPasses; ++passes)
        if ((reach *= (slots + passes) / passes) >= length) return std::max(passes / (slots + passes), 1.0 / 32);
    }
  }

  // The place near a share of what is stored where the least crosses, and how much that is.
  std::pair<Index, double> split(Index low, Index high, double stored, double share) const {
    Index middle = low + 1;
    double before = 0, crossing = 0, best = 0x1p1000, best_crossing = 0;
    for (Index place = low; place + 1 < std::min(high, count_); ++place) {
      const Index table = line_[place];
      for (Index input : inputs(table))
        if (input != kNone && nodes_[input].place >= low) crossing -= tables_.size(input);
      if (nodes_[table].user < high) crossing += tables_.size(table), before += nodes_[table].kept * tables_.size(table);
      const double badness = crossing + 2 * std::max(0.0, std::abs(before - share * stored) - std::min(share, 1 - share) * stored / 8);
      if (badness < best) best = badness, best_crossing = crossing, middle = place + 1;
    }
    return {middle, best_crossing};
  }

  // The forward steps for the wanted tables of a stretch.
  template <class Wanted>
  void compute(Index low, Index high, Wanted wanted) {
    for (Index place = high; place-- > low;) {
      Node& node = nodes_[line_[place]];
      node.needed = wanted(node) || (node.user < high && nodes_[line_[node.user]].needed);
    }
    for (Index place = low; place < high; ++place)
      if (nodes_[line_[place]].needed) steps_.push_back(tree_.nodes[line_[place]]);
  }

  const Structure& structure_;
  Tree& tree_;
  Tables& tables_;
  const Goal goal_;
  const Index count_;
  std::vector<Node> nodes_;
  std::vector<Index> line_, next_question_;
  std::vector<Step> backward_, steps_;
  Scope scope_;
  double room_ = 0;
};

}  // namespace planner
