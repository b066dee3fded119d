// A first look at a whole curve: how finely to cut it, and how much rounding its proof can suffer.
#pragma once

#include "curve.hpp"

namespace armtd::ARMTD_BUILD {

// rad or m. Curves that may go beyond this are refused.
constexpr double kCurveRange = 1e6;

struct SegmentSize {
  double travel;  // about the sum of the joints' paths; exactly 0 only if nothing moves
  double bound;   // on the sum of the magnitudes of any one joint's terms, and so on its position
};

ARMTD_HOT SegmentSize size_of_segment(const Model& model, const Curve& curve, int segment) {
  const double span = span_of(curve, segment);
  const int degree = degree_of(curve);
  SegmentSize size{0, 0};
  for (int j = 0; j < model.joint_count; ++j) {
    const Joint& joint = model.joints[j];
    double terms[kMaxTerms] = {}, rise = 0, sum = 0;
    hermite_terms(curve, segment, span, joint.column, terms);
    for (int i = 1; i <= degree; ++i) rise += terms[i], sum += magnitude(terms[i]);
    const double scale = magnitude(joint.multiplier);
    const double bound = (magnitude(terms[0]) + sum) * scale + magnitude(joint.offset);
    size.travel += greater_of(magnitude(rise), 0.1 * sum) * scale;
    if (!(bound <= size.bound)) size.bound = bound < kHuge ? bound : kHuge;  // so that NaN is out of range
  }
  return size;
}

// Bounds the rounding error of any gap that the proof computes, in metres.
//
// A joint's position is off by a few dozen units of 1.1e-16 · `bound`, and each pose along the chain adds a few dozen
// more, plus the 1e-12 by which a given rotation may miss being one. Each such angle acts on a lever no longer than the
// extent. The factor 1e-11 for each joint is several times all of that.
ARMTD_HOT double rounding_bound(const Model& model, double bound, double first_time, double last_time) {
  double extent = model.extent + 1;
  for (int j = 0; j < model.joint_count; ++j)
    if (model.joints[j].prismatic) extent += bound;
  double drift = 0;
  for (int i = 0; i < model.live_pair_count; ++i) {
    const Body& body = model.bodies[model.pairs[model.live_pairs[i]].anchor];
    if (!body.drifts) continue;
    // Clocks may be large (seconds since 1970), and a time is only good to 2.2e-16 of itself.
    const double age = greater_of(magnitude(first_time - body.observed), magnitude(last_time - body.observed));
    drift = greater_of(drift, (length(body.velocity) + body.speed) * (age * 1e-11 + magnitude(last_time) * 5e-16));
  }
  return 1e-11 * (model.joint_count + 2) * (1 + 0.01 * bound) * extent + drift;
}

}  // namespace armtd::ARMTD_BUILD
