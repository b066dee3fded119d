// The collision proof: branch and bound over time and the two bodies' cover trees.
//
// An interval is done when every pair is parted in it: by their boxes, by some level of their trees, or else in each of
// its eight parts. Nothing else ends in kClear.
#pragma once

#include "../core/inside.hpp"
#include "../core/survey.hpp"
#include "batch.hpp"
#include "engine.hpp"
#include "overlap.hpp"

namespace armtd::ARMTD_BUILD {

constexpr int kMaxLevels = 12;

struct OpenPair {
  int pair;
  NodePair nodes;
};

// Kept by each thread between calls, so that a proof allocates nothing.
struct Scratch {
  Batch batches[kMaxLevels];
  Buffer<OpenPair> open[kMaxLevels];  // what a level leaves for the next, grouped by pair
  Buffer<double> travels;
};

class Proof {
 public:
  Proof(const Model& model, const Curve& curve, const Demand& demand, Scratch& scratch)
      : model_(model), curve_(curve), demand_(demand), scratch_(scratch) {}

  Verdict run() {
    const int segments = segment_count(curve_);
    Buffer<double>& travels = scratch_.travels;
    travels.resize(segments);
    double total = 0, bound = 0;
    for (int segment = 0; segment < segments; ++segment) {
      const SegmentSize size = size_of_segment(model_, curve_, segment);
      if (!(size.bound <= kCurveRange)) return {Finding::kOutOfRange, 0, -1, curve_.times[segment], {}};
      total += travels[segment] = size.travel, bound = greater_of(bound, size.bound);
    }
    rounding_ = rounding_bound(model_, bound, demand_.start_time + curve_.times[0],
                               demand_.start_time + curve_.times[curve_.count - 1]);
    need_ = make_need(model_, demand_.margins, demand_.margin + rounding_, demand_.seek);
    clearance_ = model_.least_required + need_.margin + kFar;
    if (demand_.sample_first && total > 0 && !sample()) return verdict_;
    if (cover(total)) verdict_.clearance = clearance_ - rounding_;
    return verdict_;
  }

 private:
  // The sum of the joints' travel in a first-level interval. Its slack is then about a centimetre on an arm.
  static constexpr double kTravel = 0.5;
  // Metres: a gap that counts as touching, and the motion within which a seek gives a graze up.
  static constexpr double kTouch = 1e-7, kGraze = 2e-5;
  // The joints' travel after a near miss at which a contact is first looked for.
  static constexpr double kSoon = 5e-4;

  // Eight instants, from the end back. This can only refuse.
  bool sample() {
    Batch& batch = scratch_.batches[0];
    const int segments = segment_count(curve_), order[kLanes] = {8, 4, 6, 2, 7, 5, 3, 1};
    for (int lane = 0; lane < kLanes; ++lane) {
      const double at = order[lane] * (double(segments) / kLanes);
      const int segment = int(at) < segments ? int(at) : segments - 1;
      batch.intervals[lane] = {segment, at - segment, 0};
    }
    batch.count = kLanes;
    return settle_first_level(0, 0);
  }

  bool cover(double total) {
    Batch& batch = scratch_.batches[0];
    batch.count = 0;
    const double stride = total / (kLanes * (1 + double((long long)(total / (kLanes * kTravel)))));
    unsigned drifting = 0, fresh = 0;
    bool rested = true;
    for (int segment = 0; segment < segment_count(curve_); ++segment) {
      const double travel = scratch_.travels[segment];
      const int parts = travel > 0 ? int(greater_of(1, lesser_of(travel / stride + 0.5, 1e7))) : 1;
      for (int part = 0; part < parts; ++part) {
        // A drifting body may meet the arm at rest, and so be inside it when it moves again.
        if (rested && (travel > 0 || segment == 0)) fresh |= 1u << batch.count;
        if (travel > 0 && demand_.timed) drifting |= 1u << batch.count;
        rested = !(travel > 0);
        batch.intervals[batch.count++] = {segment, (part + 0.5) / parts, 0.5 / parts};
        if (batch.count < kLanes) continue;
        if (!settle_first_level(drifting, fresh)) return false;
        batch.count = 0, drifting = fresh = 0;
      }
    }
    return !batch.count || settle_first_level(drifting, fresh);
  }

  bool settle_first_level(unsigned drifting, unsigned fresh) {
    Batch& batch = scratch_.batches[0];
    batch.place(model_, curve_, demand_.start_time, drifting, need_);
    batch.consider_all();
    return settle(0, fresh);
  }

  // Settles each lane in turn. `fresh` marks those in which one body might be wholly inside the other.
  bool settle(int level, unsigned fresh) {
    Batch& batch = scratch_.batches[level];
    Buffer<OpenPair>& open = scratch_.open[level];
    clearance_ = lesser_of(clearance_, batch.clearance);
    for (int lane = 0; lane < batch.count; ++lane) {
      if (batch.intervals[lane].segment != segment_) segment_ = batch.intervals[lane].segment, work_ = 0;
      open.resize(0);
      for (int i = 0; i < batch.candidates.size(); ++i)
        if (batch.candidates[i].lanes >> lane & 1)
          if (!descend(level, batch.candidates[i], lane, fresh >> lane & 1)) return false;
      if (open.size() && !split(level, lane)) return false;
    }
    return true;
  }

  bool split(int level, int lane) {
    const Batch& parent = scratch_.batches[level];
    const Buffer<OpenPair>& open = scratch_.open[level];
    if (level + 1 == kMaxLevels)
      return demand_.seek || refuse(Finding::kOutOfWork, open[0].pair, parent.time(lane, 0), {});
    Batch& batch = scratch_.batches[level + 1];
    const Interval whole = parent.intervals[lane];
    const double half = whole.half / kLanes;
    for (int i = 0; i < kLanes; ++i)
      batch.intervals[i] = {whole.segment, whole.middle + (2 * i + 1 - kLanes) * half, half};
    batch.count = kLanes;
    batch.place(model_, curve_, demand_.start_time, ~0u, need_);
    for (int first = 0, last = 0; first < open.size(); first = last) {
      while (last < open.size() && open[last].pair == open[first].pair) ++last;
      batch.consider(open[first].pair, first, last - first);
    }
    return settle(level + 1, 0);
  }

  // Walks one pair's trees in one interval, and leaves open what only a shorter interval can part.
  bool descend(int level, const Candidate& candidate, int lane, bool fresh) {
    const Batch& batch = scratch_.batches[level];
    Buffer<OpenPair>& open = scratch_.open[level];
    const int pair = candidate.pair;
    const double need = need_.of(model_, pair), time = batch.time(lane, 0);
    Encounter e;
    batch.meet(e, candidate, lane);
    if (demand_.seek && e.may_overlap) return true;
    const double loose = e.slack - e.floor;
    NodePair stack[kMaxOpenPairs];
    for (int i = 0; i < (level ? candidate.open_count : 1); ++i) {
      int top = 0;
      stack[top++] = level ? from_earlier(e, scratch_.open[level - 1][candidate.first_open + i].nodes)
                           : directions_.roots(e, pair);
      while (top) {
        NodePair nodes = stack[--top];
        if (++work_ > demand_.work_per_segment) return refuse(Finding::kOutOfWork, pair, time, e.mover_pose.at);
        const double taken = pads_of(e, nodes) + e.slack, enough = taken + need;
        Bounds bounds = core_distance<false>(e, nodes, [&](double lower, double upper) {
          return lower > enough || upper < enough - loose || (upper < enough && lower > enough - loose);
        });
        if (enough < 0) bounds = with_overlap(e, bounds, enough);
        nodes.direction = bounds.direction;
        if (!nodes.mover && !nodes.anchor) directions_.keep(e, pair, bounds.direction);
        if (bounds.lower > enough) {
          clearance_ = lesser_of(clearance_, bounds.lower - taken);
          continue;
        }
        Point where;
        if (fresh && one_holds_the_other(e, where))
          return refuse(Finding::kInside, pair, time, place(e.mover_pose, where));
        fresh = false;
        const double size = size_to_open(e, nodes);
        if (size > demand_.grain && !time_is_to_blame(e, nodes, loose, size, bounds.lower > enough - loose)) {
          push_children(e, nodes, stack, top);
          // Where two covers overlap deeply so will the nearer child, which is then opened untested.
          if (bounds.upper < 0.5 * enough && size_to_open(e, stack[top - 1]) > greater_of(demand_.grain, 8 * loose)) {
            nodes = stack[--top];
            push_children(e, nodes, stack, top);
          }
          continue;
        }
        if (size <= demand_.grain && near_at_middle(e, nodes, need)) {
          refuse(Finding::kNear, pair, time, e.mover_pose.at);
          if (demand_.explain) explain(e, nodes, batch.intervals[lane]);
          return false;
        }
        if (!demand_.seek || sway(e, e.mover->nodes[nodes.mover]) > kGraze) open.append() = {pair, for_later(e, nodes)};
      }
    }
    return true;
  }

  // Only speed hangs on this choice between a shorter interval and smaller nodes.
  static bool time_is_to_blame(const Encounter& e, const NodePair& nodes, double loose, double size, bool only_slack) {
    if (loose < 1e-6) return false;  // or a node of no size, over points that coincide, would never be opened
    if (loose > 0.12 * size) return true;
    const Node& mover = e.mover->nodes[nodes.mover];
    return only_slack && loose > mover.pad + 0.02 * size && size < 4 * mover.reach;
  }

  // About how far a node moves in the interval.
  static double sway(const Encounter& e, const Node& node) {
    return length(velocity_at(e.twists[0], node.centre)) + length(e.twists[0].turn) * node.reach + e.slack - e.floor;
  }

  // Whether two leaves are too near at the interval's middle for any shorter interval to part them.
  bool near_at_middle(Encounter& e, const NodePair& nodes, double need) const {
    const double enough = pads_of(e, nodes) + (demand_.seek ? kTouch : e.floor + need + demand_.give_up);
    const Twist<double> sweep = e.twists[0];
    e.twists[0] = {};
    Bounds bounds = bounds_around(e, nodes, enough);
    if (enough < 0) bounds = with_overlap(e, bounds, enough);
    e.twists[0] = sweep;
    return demand_.seek ? bounds.upper < enough : !(bounds.lower > enough);
  }

  static Bounds bounds_around(const Encounter& e, const NodePair& nodes, double distance) {
    return core_distance<false>(e, nodes,
                                [&](double lower, double upper) { return lower > distance || upper < distance; });
  }

  // Whether the bare bodies touch at the interval's middle, below `nodes`. Notes the last place that it looked at.
  bool touch(Encounter& e, const NodePair& below, Point& where) {
    e.twist_count = 0, e.tube_turn = 0;
    NodePair stack[kMaxOpenPairs];
    int top = 0;
    for (stack[top++] = below; top && ++work_ <= demand_.work_per_segment;) {
      NodePair nodes = stack[--top];
      const double touching = pads_of(e, nodes) + kTouch;
      if (size_to_open(e, nodes) > 0) {
        const Bounds bounds = bounds_around(e, nodes, touching);
        nodes.direction = bounds.direction;
        if (!(bounds.lower > touching)) push_children(e, nodes, stack, top);
        continue;
      }
      Witness witness;
      const Bounds bounds = core_distance<true>(
          e, nodes, [&](double lower, double upper) { return upper < touching || (lower > touching && upper < kHuge); },
          &witness);
      where = place(e.mover_pose, witness.point - bounds.direction * e.mover->nodes[nodes.mover].pad);
      if (bounds.upper < touching) return true;
    }
    return false;
  }

  // A near miss is most often the start of a contact, so try the same leaves at a few instants after `at`, in the same
  // segment. Moves `at` to the first at which they touch.
  bool touch_soon(Encounter& e, const NodePair& leaves, int segment, double& at) {
    if (!(scratch_.travels[segment] > 0)) return false;
    Batch& batch = scratch_.batches[0];
    const double stride = kSoon / scratch_.travels[segment];
    for (int lane = 0; lane < kLanes; ++lane)
      batch.intervals[lane] = {segment, lesser_of(at + stride * (1 << lane), 1.0), 0};
    batch.count = kLanes;
    batch.place(model_, curve_, demand_.start_time, ~0u, need_);
    for (int lane = 0; lane < kLanes; ++lane) {
      Point where{};
      batch.meet_at_middle(e, verdict_.pair, lane);
      if (!touch(e, leaves, where)) continue;
      at = batch.intervals[lane].middle, verdict_.time = batch.time(lane, 0), verdict_.point = where;
      return true;
    }
    return false;
  }

  // Adds to a refusal where it is and, if the bodies truly touch, about when they first do. The verdict stands either
  // way.
  void explain(Encounter& e, const NodePair& leaves, const Interval found) {
    double clear = found.middle - found.half, touching = found.middle;  // all before this interval is proven
    const bool touches = touch(e, leaves, verdict_.point);
    if (e.may_overlap) return;  // it is the depth that is refused
    if (!touches) {
      clear = found.middle;
      if (!touch_soon(e, leaves, found.segment, touching)) return;
    }
    verdict_.finding = Finding::kTouching;
    Batch& batch = scratch_.batches[0];
    for (int round = 0; round < 2 && (touching - clear) * scratch_.travels[found.segment] > 0.005; ++round) {
      const double stride = (touching - clear) / kLanes;
      for (int lane = 0; lane < kLanes; ++lane) batch.intervals[lane] = {found.segment, clear + lane * stride, 0};
      batch.count = kLanes;
      batch.place(model_, curve_, demand_.start_time, ~0u, need_);
      int low = 0, high = kLanes;
      while (high - low > 1) {
        const int lane = (low + high) / 2;
        Point where{};
        batch.meet_at_middle(e, verdict_.pair, lane);
        if (touch(e, roots_of(e), where)) high = lane, verdict_.time = batch.time(lane, 0), verdict_.point = where;
        else low = lane;
      }
      touching = clear + high * stride, clear += low * stride;
    }
  }

  bool refuse(Finding finding, int pair, double time, const Point& where) {
    verdict_ = {finding, 0, pair, time, where};
    return false;
  }

  const Model& model_;
  const Curve& curve_;
  const Demand& demand_;
  Scratch& scratch_;
  Need need_{};
  Directions directions_;
  Verdict verdict_;
  double rounding_ = 0, clearance_ = 0;
  int segment_ = -1;
  long long work_ = 0;
};

}  // namespace armtd::ARMTD_BUILD
