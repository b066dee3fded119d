// A joint space and what is in the way in it, as a search sees them. Nothing here is trusted.
//
// Quick checks are proofs too, but on coarse covers, and they refuse narrow gaps: to follow a graze down to the
// triangles is slow. They also leave out pairs of the robot's own links that are always near each other and hardly ever
// touch. Those are checked before a path is returned, and a pair that fails is heeded from then on.
#pragma once

#include <chrono>
#include <functional>

#include "../../proof/cpu/engine.hpp"
#include "../contact_query.hpp"
#include "quadratic.hpp"

namespace armtd::paths {

using Path = std::vector<Numbers>;

// A model with only some of its pairs.
class PairSubset {
 public:
  template <class Keeps>
  void choose(const Model& whole, Keeps&& keeps) {
    model = whole, live_.clear(), blocks_.clear();
    std::copy_if(whole.live_pairs, whole.live_pairs + whole.live_pair_count, std::back_inserter(live_), keeps);
    for (int i = 0; i < whole.mover_count; ++i) {
      const size_t end = size_t(whole.movers[i].first_block) + whole.movers[i].block_count;
      if (end > blocks_.size()) blocks_.insert(blocks_.end(), whole.blocks + blocks_.size(), whole.blocks + end);
    }
    for (StillBlock& block : blocks_)
      for (int& pair : block.pair)
        if (pair >= 0 && !keeps(pair)) pair = -1;
    model.live_pairs = live_.data(), model.live_pair_count = int(live_.size()), model.blocks = blocks_.data();
  }

  Model model{};

 private:
  std::vector<int> live_;
  std::vector<StillBlock> blocks_;
};

// A place where a pair is near. Its gradient is by metres of sweep.
struct Nearness {
  double place;  // along the waypoints
  int pair;
  double distance;
  Numbers gradient;
};

struct Problem {
  Numbers start, goal, lower, upper, velocity, acceleration;
  Numbers reach;          // about how many metres the arm's farthest point sweeps per unit of each joint
  Numbers margins;        // for each pair, the clearance to keep if that can be done
  std::vector<bool> own;  // for each pair, whether it is two of the robot's own links
  double preferred_clearance, seconds;
  Demand demand;
  // Both are empty unless there are path constraints.
  std::function<bool(const Numbers&, const Numbers&)> holds_between;
  std::function<std::optional<Numbers>(const Numbers&)> project;
};

class Space : public Problem {
 public:
  Space(Problem problem, const Model& model, const Engine& engine, ContactSearch& contacts)
      : Problem(std::move(problem)),
        size(model.columns),
        whole_(model),
        engine_(engine),
        contacts_(contacts),
        put_off_(own.size()) {
    std::vector<int> ends(own.size());
    heeded_.model = whole_;
    const std::vector<Nearness> at_ends = near({start, goal}, {}, 4 * tolerance_, kAlwaysNear);
    for (const Nearness& each : at_ends) ends[each.pair] |= each.place > 0.5 ? 2 : 1;
    for (size_t pair = 0; pair < ends.size(); ++pair)
      put_off_[pair] = own[pair] && (ends[pair] == 3 || whole_.pairs[pair].route.count <= 2);
    heeded_.choose(whole_, [&](int pair) { return !put_off_[pair]; });
    left_out_.choose(whole_, [&](int pair) { return bool(put_off_[pair]); });
    for (const Nearness& each : at_ends)
      if (!put_off_[each.pair]) tolerance_ = std::min(tolerance_, each.distance / 4);
    for (const Numbers& end : {start, goal})
      while (grain_ > 0 && !is_clear(heeded_.model, {end}, quick())) shrink_grain(2);
    for (int j = 0; j < size; ++j) least_time = std::max(least_time, move_time(j, std::abs(goal[j] - start[j])));
  }
  Space(const Space&) = delete;
  Space& operator=(const Space&) = delete;

  const int size;
  // Seconds of the fastest move that ignores obstacles, or 1 if that is more.
  double least_time = 1;

  bool is_late() const { return std::chrono::duration<double>(Clock::now() - began_).count() >= seconds; }

  // How far joint j gets in that time, from rest to rest.
  double travel(int j, double time) const {
    const double peak = std::min(velocity[j], acceleration[j] * time / 2);
    return peak * (time - peak / acceleration[j]);
  }

  // From `a` to `b`, in metres of sweep.
  Numbers sweep(const Numbers& a, Numbers b) const {
    for (int j = 0; j < size; ++j) b[j] = (b[j] - a[j]) * reach[j];
    return b;
  }

  // Of all joints together.
  double total_sweep(const Numbers& a, const Numbers& b) const {
    double total = 0;
    for (int j = 0; j < size; ++j) total += std::abs(b[j] - a[j]) * reach[j];
    return total;
  }

  // `q`, moved by that share of a sweep, and kept within the limits.
  Numbers swept(Numbers q, const double* move, double share) const {
    for (int j = 0; j < size; ++j) q[j] = std::clamp(q[j] + move[j] * share / reach[j], lower[j], upper[j]);
    return q;
  }

  // To prove a long edge blocked is slow, so a few instants are tried first.
  bool seems_free(const Numbers& a, const Numbers& b) const {
    Demand asked = quick();
    asked.sample_first = total_sweep(a, b) >= kShortEdge;
    return is_clear(heeded_.model, {a, b}, asked) && (!holds_between || holds_between(a, b));
  }

  // The first edge from `first` on that does not seem free, or -1.
  int seems_blocked(const Path& path, int first) const {
    const Path rest(path.begin() + first, path.end());
    if (const int edge = edge_of(prove(heeded_.model, rest, quick()), rest); edge >= 0) return first + edge;
    for (int edge = first; holds_between && edge + 1 < int(path.size()); ++edge)
      if (!holds_between(path[edge], path[edge + 1])) return edge;
    return -1;
  }

  // After two calls, quick checks let pass whatever a full one does.
  void allow_narrower_gaps() { tolerance_ = 0, shrink_grain(8); }

  // For a path that seems free: the first edge that is not, or -1.
  int first_blocked(const Path& path, bool with_margins) {
    Demand asked = demand;
    if (with_margins) asked.margins = margins.data(), asked.give_up = std::max(asked.give_up, tolerance_ / 4);
    const Verdict verdict = prove(with_margins ? whole_ : left_out_.model, path, asked);
    if (verdict.pair >= 0 && put_off_[verdict.pair]) {
      put_off_[verdict.pair] = false, ++heeded_late;
      heeded_.choose(whole_, [&](int pair) { return !put_off_[pair]; });
    }
    return edge_of(verdict, path);
  }

  // How many of the pairs that were left out have had to be heeded.
  int heeded_late = 0;

  // Within `room` of obstacles and `own_room` of other links: at the waypoints, or along edge i in `parts[i]` pieces.
  std::vector<Nearness> near(const Path& path, const std::vector<int>& parts, double room, double own_room) const {
    Numbers rooms(own.size());
    for (size_t pair = 0; pair < own.size(); ++pair) rooms[pair] = own[pair] ? own_room : room;
    std::vector<Interval> intervals;
    for (int edge = 0; edge < int(parts.size()); ++edge)
      for (int i = 0; i < parts[edge]; ++i) intervals.push_back({edge, (i + 0.5) / parts[edge], 0.5 / parts[edge]});
    for (int i = 0; parts.empty() && i < int(path.size()); ++i)
      intervals.push_back({std::max(i - 1, 0), i ? 1.0 : 0.0, 0});
    struct Sink {
      const Space& space;
      std::vector<Nearness> found;
    } sink{*this, {}};
    const auto emit = [](void* to, double place, int pair, const Contact& contact, const double* gradient) {
      auto& [space, found] = *static_cast<Sink*>(to);
      found.push_back({place, pair, contact.distance, Numbers(gradient, gradient + space.size)});
      for (int j = 0; j < space.size; ++j) found.back().gradient[j] /= space.reach[j];
    };
    contacts_(heeded_.model, Polyline(path).curve,
              {intervals.data(), int(intervals.size()), 0, kRough, nullptr, 0, false, emit, &sink, rooms.data()});
    return std::move(sink.found);
  }

 private:
  using Clock = std::chrono::steady_clock;
  // Metres. Two links that are this near at the start and at the goal are left out at first, as are any
  // that are at most two joints apart.
  static constexpr double kAlwaysNear = 0.03;
  // Metres beyond which a cover stands for all that it holds.
  static constexpr double kRough = 0.001;
  // Metres of sweep.
  static constexpr double kShortEdge = 1.5;
  static constexpr double kLeastGrain = 0.01;

  struct Polyline {
    explicit Polyline(const Path& path) {
      for (const Numbers& q : path)
        times.push_back(double(times.size())), points.insert(points.end(), q.begin(), q.end());
      curve = {times.data(), points.data(), nullptr, nullptr, int(path.size()), int(path[0].size())};
    }
    Numbers times, points;
    Curve curve{};
  };

  double move_time(int j, double distance) const {
    const double peak = std::max(std::min(velocity[j], std::sqrt(distance * acceleration[j])), 1e-12);
    return distance / peak + peak / acceleration[j];
  }

  Verdict prove(const Model& model, const Path& path, const Demand& asked) const {
    return engine_.prove(model, Polyline(path).curve, asked);
  }

  bool is_clear(const Model& model, const Path& path, const Demand& asked) const {
    return prove(model, path, asked).finding == Finding::kClear;
  }

  static int edge_of(const Verdict& verdict, const Path& path) {
    return verdict.finding == Finding::kClear ? -1 : std::clamp(int(verdict.time), 0, int(path.size()) - 2);
  }

  Demand quick() const {
    Demand asked = demand;
    asked.give_up = std::max(asked.give_up, tolerance_), asked.grain = grain_;
    return asked;
  }

  void shrink_grain(double factor) { grain_ = grain_ / factor > kLeastGrain ? grain_ / factor : 0; }

  const Model& whole_;
  const Engine& engine_;
  ContactSearch& contacts_;
  const Clock::time_point began_ = Clock::now();
  // Metres of clearance under which a quick check may refuse. It is well under what the start and the goal have.
  double tolerance_ = 0.004;
  // The radius of the covers that a quick check does not open. The start and the goal are free at that grain.
  double grain_ = 0.3;
  std::vector<bool> put_off_;
  PairSubset heeded_, left_out_;
};

}  // namespace armtd::paths
