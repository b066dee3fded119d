// Single segments of a trajectory, and what they ask of the limits.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "../../proof/dynamics/peak_shares.hpp"
#include "../../proof/host/peaks.hpp"
#include "squares.hpp"

namespace armtd::slowing {

using namespace scalar;

inline double whole_nanoseconds(double seconds) { return std::rint(seconds * 1e9) / 1e9; }

// A point of a trajectory: the positions, then the velocities, then the accelerations.
struct State {
  double time;
  Numbers values;

  int size() const { return int(values.size() / 3); }
  double at(int order, int joint) const { return values[order * size() + joint]; }
  double& at(int order, int joint) { return values[order * size() + joint]; }
};

// The curve that a controller runs between two points. A cubic makes its own accelerations.
class Segment {
 public:
  Segment(const State& from, const State& to, bool quintic) : times_{from.time, to.time} {
    const int size = from.size();
    for (int order = 0; order < 3; ++order)
      for (int j = 0; j < size; ++j) rows_[order][j] = from.at(order, j), rows_[order][size + j] = to.at(order, j);
    curve = {times_, rows_[0], rows_[1], quintic ? rows_[2] : nullptr, 2, size};
  }
  Segment(const Segment&) = delete;
  Segment& operator=(const Segment&) = delete;

  Curve curve{};

  // At its two ends, the very numbers that were given.
  State at(double time) const {
    State state{time, Numbers(3 * curve.columns)};
    const double span = span_of(curve, 0), share = (time - times_[0]) / (times_[1] - times_[0]);
    for (int j = 0; j < curve.columns; ++j) {
      double terms[kMaxTerms] = {}, value = 0, slope = 0, bend = 0;
      hermite_terms(curve, 0, span, j, terms);
      for (int i = degree_of(curve); i >= 0; --i)
        bend = bend * share + 2 * slope, slope = slope * share + value, value = value * share + terms[i];
      state.at(0, j) = value, state.at(1, j) = slope / span, state.at(2, j) = bend / (span * span);
      for (int order = 0; (share == 0 || share == 1) && order < (curve.accelerations ? 3 : 2); ++order)
        state.at(order, j) = rows_[order][int(share) * curve.columns + j];
    }
    return state;
  }

 private:
  double times_[2], rows_[3][2 * kMaxJoints];
};

inline double farthest_apart(const State& a, const State& b) {
  double most = 0;
  for (int j = 0; j < a.size(); ++j) most = std::max(most, std::abs(a.at(0, j) - b.at(0, j)));
  return most;
}

enum Kind { kVelocity, kAcceleration, kJerk, kToolSpeed, kEffort, kKinds };
// Shares of the limits of each kind.
using Loads = std::array<double, kKinds>;

inline double worst_of(const Loads& loads) { return *std::max_element(loads.begin(), loads.end()); }

// A share of a limit, with its sign, as push · s̈ + bend · ṡ² + hold.
struct Demanded {
  double push, bend, hold;
};

class Limits {
 public:
  // `table` is as for cover_segment. `bodies` may be null.
  Limits(const double* table, int size, const RigidBodies* bodies) : table_(table), size_(size), bodies_(bodies) {
    if (bodies) peaks_[0].emplace(*bodies, kLeast, kPrecision), peaks_[1].emplace(*bodies, 1, kPrecision);
    if (bodies && bodies->share_count() > bodies->tools.size()) dynamics_.emplace(*bodies);
  }

  double acceleration(int joint) const { return table_[3 * size_ + joint]; }

  // Proven bounds on the joints' own rates only. They are tight from `floor` up.
  Loads joint_loads_of(const Segment& segment, double floor) const {
    Peaks found{{{kHuge}, {floor}, {floor}, {floor}}};
    cover_segment(found, segment.curve, 0, table_);
    return {found[1].value, found[2].value, found[3].value, 0, 0};
  }

  // Proven bounds. They are tight from kLeast up or, if `only_excess`, from 1 up.
  Loads loads_of(const Segment& segment, bool only_excess) {
    Loads loads = joint_loads_of(segment, only_excess ? 1 : kLeast);
    if (auto& search = peaks_[only_excess]) {
      search->peaks = {};
      search->cover(segment.curve, 0);
      loads[kToolSpeed] = search->peaks[0].bound, loads[kEffort] = search->peaks[1].bound;
    }
    return loads;
  }

  // Of each acceleration limit and effort limit, where the curve q(s) has this state.
  std::vector<Demanded> demands_at(const State& state) {
    std::vector<Demanded> demands;
    demands.reserve(size_);
    for (int j = 0; j < size_; ++j)
      demands.push_back({state.at(1, j) / acceleration(j), state.at(2, j) / acceleration(j), 0});
    if (!dynamics_) return demands;
    const auto efforts = [&](double rate, double push) {
      std::vector<ColumnState> columns;
      for (int j = 0; j < size_; ++j)
        columns.push_back({{state.at(0, j), 0, 0},
                           {state.at(1, j) * rate, 0, 0},
                           {state.at(2, j) * rate * rate + state.at(1, j) * push, 0, 0}});
      std::vector<Share> shares(bodies_->share_count());
      dynamics_->enclose(columns.data(), shares.data());
      return shares;
    };
    const std::vector<Share> held = efforts(0, 0), pushed = efforts(0, 1), bent = efforts(1, 0);
    for (size_t i = bodies_->tools.size(); i < held.size(); ++i)
      demands.push_back({pushed[i].middle - held[i].middle, bent[i].middle - held[i].middle, held[i].middle});
    return demands;
  }

 private:
  static constexpr double kLeast = 0.5, kPrecision = 1e-3;

  const double* table_;
  int size_;
  const RigidBodies* bodies_;
  std::optional<PeakShares> peaks_[2];
  std::optional<NewtonEuler> dynamics_;
};

}  // namespace armtd::slowing
