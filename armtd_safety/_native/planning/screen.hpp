// One pair of bodies over one interval, with no memory but a stack: the unit of work for one of a GPU's threads.
// Its answers only steer and sort. The certifier's own proof is cpu/proof.hpp.
#pragma once

#include "../proof/core/encounter.hpp"
#include "../proof/core/inside.hpp"

namespace armtd::ARMTD_BUILD {

// Fills `frames`, and returns when the interval is on the scene's clock.
ARMTD_HOT Clock<double> place_chain(const Model& model, const Curve& curve, const Interval& interval, double start_time,
                                    Frame<double>* frames) {
  const double span = span_of(curve, interval.segment);
  const int degree = degree_of(curve);
  for (int j = 0; j < model.joint_count; ++j) {
    double terms[kMaxTerms] = {};
    hermite_terms(curve, interval.segment, span, model.joints[j].column, terms);
    place_joint(model.joints[j], spread_of(terms, degree, interval.middle, interval.half), frames, frames[j]);
  }
  return {(curve.times[interval.segment] + span * interval.middle) + start_time, span * interval.half};
}

// Sets `e` up and returns true, unless the bodies' boxes are more than `need` apart.
ARMTD_HOT bool meet_if_near(Encounter& e, const Model& model, const Pair& pair, const Frame<double>* frames,
                            const Clock<double>& clock, double need) {
  const Body &mover = model.bodies[pair.mover], &anchor = model.bodies[pair.anchor];
  const Pose<double> own = place_body(mover, mover.box, frames, clock),
                     other = place_body(anchor, anchor.box, frames, clock);
  const Reach<double> reach = reach_of_pair(model, pair, frames, own.at, clock, model.has_tube);
  const Point &own_half = mover.tree.half, &other_half = anchor.tree.half;
  if (box_gap(own, own_half, reach, other, other_half, away_from<double>(other, other_half, own.at)) > need)
    return false;
  if (box_gap(own, own_half, reach, other, other_half, -away_from<double>(own, own_half, other.at)) > need)
    return false;
  set_up(e, model, pair, frames, reach, clock, 0, model.has_tube);
  return true;
}

// In rising order, so that a curve's is the greatest of its parts'.
enum Screening : int { kParted, kUndecided, kTooNear };

// kUndecided asks for shorter intervals. Each convex test takes one from `work`.
ARMTD_HOT Screening part_trees(Encounter& e, double need, double give_up, int& work) {
  if (e.may_overlap) return work = -1, kUndecided;  // the CPU proves depths of contact
  const double loose = e.slack - e.floor;
  NodePair stack[kMaxOpenPairs];
  int top = 0;
  stack[top++] = roots_of(e);
  while (top) {
    NodePair nodes = stack[--top];
    if (--work < 0) return kUndecided;
    const double enough = pads_of(e, nodes) + e.slack + need;
    const Bounds bounds =
        core_distance<false>(e, nodes, [&](double lower, double upper) { return lower > enough || upper < enough; });
    if (bounds.lower > enough) continue;
    nodes.direction = bounds.direction;
    const double size = size_to_open(e, nodes);
    if (size > 0 && loose > 0.3 * size) return kUndecided;
    if (size > 0) {
      push_children(e, nodes, stack, top);
      continue;
    }
    // Two leaves that are too near at the middle instant stay so in every shorter interval about it.
    const double at_least = enough - loose + give_up;
    e.twists[0] = {};
    const Bounds still = core_distance<false>(
        e, nodes, [&](double lower, double upper) { return lower > at_least || upper < at_least; });
    return still.lower > at_least ? kUndecided : kTooNear;
  }
  return kParted;
}

// Halves the interval depth first. `placed` and `clock` are the whole interval's, and `spare` has room for the parts'.
// `fresh` says that one body might be wholly inside the other.
ARMTD_HOT Screening screen_pair(const Model& model, const Pair& pair, const Curve& curve, const Interval& whole,
                                double start_time, const Frame<double>* placed, Clock<double> clock,
                                Frame<double>* spare, double need, double give_up, bool fresh, int work) {
  constexpr int kDeepest = 30;
  Encounter e;
  int depth = 0, index = 0;  // the part is number `index` of 2^depth
  for (;;) {
    Screening found = kParted;
    if (meet_if_near(e, model, pair, depth ? spare : placed, clock, need)) {
      Point where;
      found = fresh && !depth && one_holds_the_other(e, where) ? kTooNear : part_trees(e, need, give_up, work);
    }
    if (found == kTooNear || (found == kUndecided && (work < 0 || depth == kDeepest))) return found;
    if (found == kUndecided) {
      ++depth, index *= 2;
    } else {
      while (index & 1) --depth, index /= 2;
      if (!depth) return kParted;
      ++index;
    }
    const double half = whole.half / (1 << depth);
    clock = place_chain(model, curve, {whole.segment, whole.middle - whole.half + (2.0 * index + 1) * half, half},
                        start_time, spare);
  }
}

}  // namespace armtd::ARMTD_BUILD
