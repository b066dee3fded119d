// RRT-Connect whose branches slide along obstacles instead of stopping at them.
//
// A plain tree leaves a shelf only if a random direction happens to fit. Here a blocked branch takes the nearest
// direction that does fit, which also carries it away from a tight start or goal. Lengths are metres of sweep.
#pragma once

#include <random>

#include "space.hpp"

namespace armtd::paths {

class SlidingTrees {
 public:
  // One tree from the start and one from `goal`, toward targets between `lower` and `upper`.
  SlidingTrees(Space& space, const Numbers& goal, Numbers lower, Numbers upper, unsigned long long seed)
      : space_(space), lower_(std::move(lower)), upper_(std::move(upper)), random_(seed) {
    trees_[0].push_back({space.start, -1, 0, {}}), trees_[1].push_back({goal, -1, 0, {}});
    if (space.project) range_ = slide_length_ = kConstrainedRange, edges_ *= 10;
  }

  // A free path, if the trees meet within that many more targets.
  std::optional<Path> search(int targets) {
    for (; targets > 0 && !space_.is_late(); --targets) {
      // The smaller tree is the one that is hemmed in, so it gets the effort.
      const int side = trees_[0].size() >= trees_[1].size();
      Tree &tree = trees_[side], &other = trees_[1 - side];
      const Numbers target = targets_ ? sample() : other[0].q;
      if (++targets_ % kCoarseTargets == 0) space_.allow_narrower_gaps();
      const size_t before = tree.size();
      int tips[2];
      tips[side] = grow(tree, target, edges_);
      if (tree.size() == before) continue;
      tips[1 - side] = grow(other, tree[tips[side]].q, 100);
      if (trees_[0][tips[0]].q != trees_[1][tips[1]].q) continue;
      if (auto path = checked(tips)) return path;
    }
    return {};
  }

 private:
  // The longest of a straight edge and of a slide under a path constraint, which a long straight line soon leaves.
  static constexpr double kConstrainedRange = 0.3;
  // A branch's most slides.
  static constexpr int kSlides = 15;
  // A slide heeds obstacles within the first distance, and backs off to the second by this share of its length.
  static constexpr double kHeed = 0.1, kKeep = 0.03, kBackOff = 0.2;
  // From the robot's own links it backs off only this far.
  static constexpr double kOwnKeep = 0.004;
  // A slide that gets less than this share of the way is a dead end.
  static constexpr double kProgress = 0.2;
  // The first targets lie where a motion of this many times the least duration can pass. Each one adds the second.
  static constexpr double kFirstDetour = 1.7, kDetourGrowth = 0.005;
  // After this many targets the search varies: every third lies anywhere, and every second backs off less.
  static constexpr int kNearTargets = 30;
  // After each so many targets, the quick checks get finer.
  static constexpr int kCoarseTargets = 100;
  // Each branch that starts or sticks at a node makes it seem this much farther, squared, so that dead ends are left.
  static constexpr double kPenalty = 0.4;

  struct Node {
    Numbers q;
    int parent;
    double penalty;
    std::optional<std::vector<Nearness>> walls;
  };
  using Tree = std::vector<Node>;

  // The path through the two tips, if it passes the full check. If not, the branch that fails is given up.
  std::optional<Path> checked(const int (&tips)[2]) {
    std::vector<int> chains[2];
    for (int side : {0, 1})
      for (int node = tips[side]; node >= 0; node = trees_[side][node].parent) chains[side].push_back(node);
    std::reverse(chains[0].begin(), chains[0].end());
    Path path;
    for (int side : {0, 1})
      for (size_t i = side; i < chains[side].size(); ++i) path.push_back(trees_[side][chains[side][i]].q);
    const int edge = space_.first_blocked(path, false), first_edges = int(chains[0].size()) - 1;
    if (edge < 0) return path;
    Tree& tree = trees_[edge >= first_edges];
    tree[edge < first_edges ? chains[0][edge + 1] : chains[1][edge - first_edges]].penalty = kHuge;
    for (Node& node : tree)
      if (node.parent >= 0 && tree[node.parent].penalty >= kHuge) node.penalty = kHuge;
    for (Tree& each : trees_)
      for (Node& node : each) node.walls.reset();
    return {};
  }

  // Near the straight line in time at first, so that slow joints stray little, and later anywhere.
  Numbers sample() {
    double seconds = space_.least_time * (kFirstDetour + kDetourGrowth * targets_);
    if (targets_ > kNearTargets && targets_ % 3 == 0) seconds *= 100;
    const Numbers &start = trees_[0][0].q, &goal = trees_[1][0].q;
    Numbers target = between(start, goal, 0.5);
    for (int j = 0; j < space_.size; ++j) {
      const double half = std::max(std::abs(goal[j] - start[j]) / 2, space_.travel(j, seconds / 2));
      const double low = std::max(lower_[j], target[j] - half), high = std::min(upper_[j], target[j] + half);
      target[j] = low + (high - low) * double(random_() >> 11) * 0x1p-53;
    }
    return space_.project ? space_.project(target).value_or(target) : target;
  }

  int nearest(const Tree& tree, const Numbers& q) const {
    int best = 0;
    double least = kHuge;
    for (int i = 0; i < int(tree.size()); ++i) {
      double square = tree[i].penalty;
      for (int j = 0; j < space_.size && square < least; ++j)
        square += std::pow((tree[i].q[j] - q[j]) * space_.reach[j], 2);
      if (square < least) least = square, best = i;
    }
    return best;
  }

  // Grows from the nearest node toward `target`, by at most that many straight edges. Returns the tip.
  int grow(Tree& tree, const Numbers& target, int edges) {
    int tip = nearest(tree, target), slides = kSlides;
    const auto add = [&](Numbers q) { tree.push_back({std::move(q), tip, 0, {}}), tip = int(tree.size()) - 1; };
    tree[tip].penalty += kPenalty;
    for (bool open_ahead = true; edges && tree[tip].q != target;) {
      const Numbers q = tree[tip].q;
      Numbers wish = space_.sweep(q, target);
      const double distance = std::sqrt(inner(wish.data(), wish.data(), space_.size));
      if (open_ahead || distance < slide_length_) {
        Numbers end = distance <= range_ ? target : between(q, target, range_ / distance);
        if (space_.seems_free(q, end)) {
          add(std::move(end)), --edges;
          continue;
        }
      }
      if (!slides || distance < 1e-9) break;
      const double length = std::min(distance, slide_length_);
      for (double& part : wish) part *= length / distance;
      std::optional<Numbers> end = slide(tree[tip], wish, length);
      if (!end) break;
      open_ahead = progress(q, *end, wish) > 0.9 * length * length;
      add(std::move(*end)), --slides;
    }
    tree[tip].penalty += kPenalty;
    return tip;
  }

  double progress(const Numbers& from, const Numbers& to, const Numbers& wish) const {
    return inner(space_.sweep(from, to).data(), wish.data(), space_.size);
  }

  // The end of a free edge from `node` that goes as nearly along `wish` as the walls allow.
  std::optional<Numbers> slide(Node& node, const Numbers& wish, double length) {
    if (!node.walls) node.walls = space_.near({node.q}, {}, kHeed, kHeed);
    std::optional<Numbers> move = deflect(node, wish, length, true);
    if (!move) move = deflect(node, wish, length, false);
    const double enough = kProgress * length * length;
    if (!move || inner(move->data(), wish.data(), space_.size) < enough) return {};
    for (const double share : {1.0, 0.4, 0.15}) {
      std::optional<Numbers> end = space_.swept(node.q, move->data(), share);
      if (space_.project && (!(end = space_.project(*end)) || progress(node.q, *end, wish) < enough * share)) continue;
      if (space_.seems_free(node.q, *end)) return end;
    }
    return {};
  }

  // The move nearest to `wish` that, to first order, backs off the walls or at least keeps off them.
  std::optional<Numbers> deflect(const Node& node, const Numbers& wish, double length, bool backs_off) const {
    const int size = space_.size;
    QuadraticProgram program(size, 0);
    const Numbers lowest = space_.sweep(node.q, space_.lower), highest = space_.sweep(node.q, space_.upper);
    for (int j = 0; j < size; ++j)
      program.hessian.at(j, j) = 1, program.gradient[j] = -wish[j], program.bound(j, lowest[j], highest[j]);
    // Backing off keeps a branch out of a gap narrower than that, so some targets back off less.
    const bool narrow = targets_ > kNearTargets && targets_ % 2;
    for (const Nearness& wall : *node.walls) {
      const double keep = narrow || space_.own[wall.pair] ? kOwnKeep : kKeep;
      const double steepness = std::sqrt(inner(wall.gradient.data(), wall.gradient.data(), size));
      const double gain = std::min(std::max(keep - wall.distance, -0.6 * wall.distance), kBackOff * length * steepness);
      program.require({0, wall.gradient}, backs_off ? gain : std::min(gain, -0.2 * wall.distance));
    }
    std::optional<Numbers> move = program.solve();
    if (move && inner(move->data(), move->data(), size) < 2 * length * length) return move;
    return {};
  }

  Space& space_;
  const Numbers lower_, upper_;
  std::mt19937_64 random_;
  Tree trees_[2];
  // The longest straight edge and slide, and the most straight edges toward a random target.
  double range_ = 2.0, slide_length_ = 1.0;
  int edges_ = 2;
  int targets_ = 0;
};

}  // namespace armtd::paths
