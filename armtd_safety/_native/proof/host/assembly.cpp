#include "assembly.hpp"

#include <algorithm>
#include <stdexcept>

#include "../core/algebra.hpp"

namespace armtd {

using namespace scalar;

namespace {

void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

}  // namespace

Assembly::Assembly(int columns, const std::vector<JointSpec>& joints, const std::vector<BodySpec>& bodies,
                   const std::vector<PairSpec>& pairs) {
  require(columns > 0 && columns <= kMaxJoints && joints.size() <= kMaxJoints,
          "between 1 and 64 joints can move at once");
  for (const JointSpec& joint : joints) add_joint(joint, columns);
  routes_.resize((joints.size() + 1) * (joints.size() + 1));
  for (const BodySpec& body : bodies) add_body(body);
  for (const PairSpec& pair : pairs) add_pair(pair);

  std::vector<std::vector<int>> still_pairs(bodies.size());
  model_.least_required = pairs.empty() ? 0.0 : kHuge;
  for (int i = 0; i < int(pairs_.size()); ++i) {
    const Body& anchor = bodies_[pairs_[i].anchor];
    (anchor.frame < 0 && !anchor.drifts && !pairs_[i].as_commanded ? still_pairs[pairs_[i].mover] : live_pairs_)
        .push_back(i);
    model_.least_required = std::min(model_.least_required, pairs_[i].required);
  }
  double farthest = 0;
  for (int i = 0; i < int(bodies_.size()); ++i) {
    if (bodies_[i].frame >= 0) add_mover(i, still_pairs[i]);
    farthest = std::max(farthest, length(bodies_[i].pose.at) + length(bodies_[i].tree.box.at) + bodies_[i].tree.reach);
  }
  model_.extent += farthest;
  model_.joints = joints_.data(), model_.bodies = bodies_.data(), model_.pairs = pairs_.data(),
  model_.hops = hops_.data();
  model_.movers = movers_.data(), model_.blocks = blocks_.data(), model_.live_pairs = live_pairs_.data();
  model_.columns = columns, model_.joint_count = int(joints_.size()), model_.body_count = int(bodies_.size());
  model_.pair_count = int(pairs_.size()), model_.mover_count = int(movers_.size());
  model_.live_pair_count = int(live_pairs_.size());
}

void Assembly::add_joint(const JointSpec& spec, int columns) {
  require(spec.parent >= -1 && spec.parent < int(joints_.size()), "a joint must come after its parent");
  require(spec.column >= 0 && spec.column < columns, "a joint's column is out of range");
  require(magnitude(length(spec.axis) - 1) < 1e-12, "a joint's axis must be a unit vector");
  require(spec.tube >= 0, "a tracking bound cannot be negative");
  Joint joint{spec.origin, {},        {},          spec.axis,   spec.multiplier,
              spec.offset, spec.tube, spec.parent, spec.column, spec.prismatic};
  if (!spec.prismatic) {  // Rodrigues: v turns to (a·v) a + sin q · a × v + cos q · (v - (a·v) a)
    const Point units[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    Point Pose<double>::* const axes[3] = {&Pose<double>::x, &Pose<double>::y, &Pose<double>::z};
    for (int i = 0; i < 3; ++i) {
      const Point along = spec.axis * dot(spec.axis, units[i]);
      joint.fixed.*axes[i] = rotate(spec.origin, along);
      joint.sine.*axes[i] = rotate(spec.origin, cross(spec.axis, units[i]));
      joint.cosine.*axes[i] = rotate(spec.origin, units[i] - along);
    }
  }
  joints_.push_back(joint);
  model_.has_tube |= spec.tube > 0;
  model_.extent += length(spec.origin.at);
}

void Assembly::add_body(const BodySpec& spec) {
  require(spec.tree && spec.frame >= -1 && spec.frame < int(joints_.size()), "a body's frame is out of range");
  require(spec.frame < 0 || (!spec.drifts && spec.tree->nodes[0].core != Core::kPlane),
          "a joint cannot carry a plane or a drifting body");
  require(spec.speed >= 0, "a speed bound cannot be negative");
  trees_.push_back(spec.tree);
  bodies_.push_back({spec.tree->view(), spec.pose, compose(spec.pose, spec.tree->box), spec.frame,
                     route_between(-1, spec.frame), spec.drifts, spec.velocity, spec.speed, spec.observed});
}

void Assembly::add_pair(const PairSpec& spec) {
  const int count = int(bodies_.size());
  require(spec.mover >= 0 && spec.mover < count && spec.anchor >= 0 && spec.anchor < count,
          "a pair's body is out of range");
  require(bodies_[spec.mover].frame >= 0, "a pair needs a moving first body");
  const auto is_convex = [&](int body) { return trees_[body]->nodes.size() == 1; };
  require(spec.required >= 0 || (spec.as_commanded && is_convex(spec.mover) && is_convex(spec.anchor)),
          "only convex bodies can overlap, and only as commanded");
  const Route route = route_between(bodies_[spec.anchor].frame, bodies_[spec.mover].frame);
  pairs_.push_back({spec.mover, spec.anchor, route, spec.required, spec.as_commanded});
}

void Assembly::add_mover(int body, const std::vector<int>& still_pairs) {
  const int count = int(still_pairs.size());
  movers_.push_back({body, int(blocks_.size()), (count + kLanes - 1) / kLanes});
  for (int i = 0; i < movers_.back().block_count * kLanes; ++i) {
    const int lane = i % kLanes;
    if (lane == 0) blocks_.emplace_back();
    StillBlock& block = blocks_.back();
    Point low{kHuge, kHuge, kHuge}, high = -low;
    block.pair[lane] = i < count ? still_pairs[i] : -1;
    if (i < count) {
      const Pair& pair = pairs_[still_pairs[i]];
      const Body& anchor = bodies_[pair.anchor];
      const Point half = aligned_half(anchor.box, anchor.tree.half) + Point{1, 1, 1} * pair.required;
      low = anchor.box.at - half, high = anchor.box.at + half;
    }
    block.low[0][lane] = low.x, block.low[1][lane] = low.y, block.low[2][lane] = low.z;
    block.high[0][lane] = high.x, block.high[1][lane] = high.y, block.high[2][lane] = high.z;
  }
}

// Up from `from` to the last joint that carries both, then down to `to`. A parent's index is below its child's.
Route Assembly::route_between(int from, int to) {
  Route& route = routes_[(from + 1) * (joints_.size() + 1) + to + 1];
  if (route.count || from == to) return route;
  route.first = int(hops_.size());
  std::vector<Hop> down;
  while (from != to) {
    if (from > to) hops_.push_back({from, -1}), from = joints_[from].parent;
    else down.push_back({to, 1}), to = joints_[to].parent;
  }
  hops_.insert(hops_.end(), down.rbegin(), down.rend());
  route.count = int(hops_.size()) - route.first;
  return route;
}

}  // namespace armtd
