// Lays joints, bodies and pairs out as the Model that the kernel reads, and owns its memory.
#pragma once

#include <memory>
#include <vector>

#include "cover_tree.hpp"

namespace armtd {

struct JointSpec {
  int parent, column;
  bool prismatic;
  Pose<double> origin;
  Point axis;
  double multiplier, offset, tube;
};

struct BodySpec {
  std::shared_ptr<const CoverTree> tree;
  int frame;
  Pose<double> pose;
  bool drifts;
  Point velocity;
  double speed, observed;
};

struct PairSpec {
  int mover, anchor;
  double required;
  bool as_commanded = false;
};

class Assembly {
 public:
  // Throws std::invalid_argument unless every index is in range and every mover has a joint.
  Assembly(int columns, const std::vector<JointSpec>& joints, const std::vector<BodySpec>& bodies,
           const std::vector<PairSpec>& pairs);
  Assembly(const Assembly&) = delete;
  Assembly& operator=(const Assembly&) = delete;

  const Model& model() const { return model_; }
  const CoverTree& tree_of(int body) const { return *trees_[body]; }
  int hop_count() const { return int(hops_.size()); }
  int block_count() const { return int(blocks_.size()); }

 private:
  void add_joint(const JointSpec& spec, int columns);
  void add_body(const BodySpec& spec);
  void add_pair(const PairSpec& spec);
  void add_mover(int body, const std::vector<int>& still_pairs);
  Route route_between(int from, int to);

  std::vector<std::shared_ptr<const CoverTree>> trees_;
  std::vector<Joint> joints_;
  std::vector<Body> bodies_;
  std::vector<Pair> pairs_;
  std::vector<Hop> hops_;
  std::vector<Route> routes_;  // by the two frames; empty until needed
  std::vector<Mover> movers_;
  std::vector<StillBlock> blocks_;
  std::vector<int> live_pairs_;
  Model model_{};
};

}  // namespace armtd
