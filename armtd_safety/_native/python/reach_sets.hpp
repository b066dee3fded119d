// An Assembly's reach sets, for Python: as the planner's constraints, and as boxes.
#pragma once

#include <string_view>

#include "../planning/contact_query.hpp"
#include "../proof/core/reach.hpp"
#include "../proof/core/survey.hpp"
#include "proofs.hpp"

namespace armtd::python {

using namespace scalar;

// `parts[i]` equal intervals of segment i; with no `parts`, the instant of each point.
inline std::vector<Interval> intervals_of(const Curve& curve, const std::vector<int>& parts) {
  std::vector<Interval> intervals;
  for (int i = 0; parts.empty() && i < curve.count; ++i) intervals.push_back({i, 0, 0});
  require(parts.empty() || int(parts.size()) == segment_count(curve), "give a number of parts for each segment");
  for (int segment = 0; segment < int(parts.size()); ++segment) {
    require(parts[segment] >= 0 && parts[segment] <= 4096, "a segment has at most 4096 parts");
    for (int i = 0; i < parts[segment]; ++i)
      intervals.push_back({segment, (i + 0.5) / parts[segment], 0.5 / parts[segment]});
  }
  return intervals;
}

inline ContactSearch* contact_search(std::string_view build) {
#ifdef ARMTD_X86
  if (build == "avx512") return avx512::contacts_along;
  if (build == "avx2") return avx2::contacts_along;
#endif
  return build == "portable" ? portable::contacts_along : scalar::contacts_along;
}

inline Out contacts(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                    const Maybe& accelerations, std::optional<double> start_time, const std::vector<int>& parts,
                    const Margins& margins, double within, double rough) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  for (int i = 0; i < segment_count(curve); ++i)
    require(size_of_segment(self.model(), curve, i).bound <= kCurveRange, "the curve is out of range");
  const std::vector<Interval> intervals = intervals_of(curve, parts);
  struct Sink {
    std::vector<double> rows;
    int columns;
  } sink{{}, curve.columns};
  const auto emit = [](void* to, double time, int pair, const Contact& c, const double* gradient) {
    Sink& own = *static_cast<Sink*>(to);
    own.rows.insert(own.rows.end(), {time, double(pair), c.distance, c.point.x, c.point.y, c.point.z});
    own.rows.insert(own.rows.end(), gradient, gradient + own.columns);
  };
  const ContactQuery query{intervals.data(),
                           int(intervals.size()),
                           length_of(within),
                           length_of(rough),
                           margins_of(self.model(), margins),
                           clock_of(start_time),
                           start_time.has_value(),
                           emit,
                           &sink};
  {
    nb::gil_scoped_release unlocked;
    contact_search(chosen.load()->name)(self.model(), curve, query);
  }
  return to_numpy(std::move(sink.rows), 6 + curve.columns);
}

inline Out reach_boxes(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                       const Maybe& accelerations, const std::vector<int>& parts) {
  const Model& model = self.model();
  const Curve curve = curve_for(model, times, positions, velocities, accelerations);
  std::vector<Frame<double>> frames(model.joint_count);
  std::vector<double> rows;
  for (const Interval& interval : intervals_of(curve, parts)) {
    const double span = span_of(curve, interval.segment),
                 middle = curve.times[interval.segment] + span * interval.middle;
    for (int j = 0; j < model.joint_count; ++j) {
      double terms[kMaxTerms] = {};
      hermite_terms(curve, interval.segment, span, model.joints[j].column, terms);
      place_joint(model.joints[j], spread_of(terms, degree_of(curve), interval.middle, interval.half), frames.data(),
                  frames[j]);
    }
    for (int i = 0; i < model.mover_count; ++i) {
      const Body& body = model.bodies[model.movers[i].body];
      const Pose<double> b = compose(frames[body.frame].pose, body.box);
      const Point half =
          swept_half(b, body.tree.half, reach_along(model, body.route, frames.data(), b.at, body.tree.reach, true));
      rows.insert(rows.end(), {double(model.movers[i].body),
                               middle - span * interval.half,
                               middle + span * interval.half,
                               2 * half.x,
                               2 * half.y,
                               2 * half.z,
                               b.x.x,
                               b.y.x,
                               b.z.x,
                               b.at.x,
                               b.x.y,
                               b.y.y,
                               b.z.y,
                               b.at.y,
                               b.x.z,
                               b.y.z,
                               b.z.z,
                               b.at.z,
                               0,
                               0,
                               0,
                               1});
    }
  }
  return to_numpy(std::move(rows), 22);
}

}  // namespace armtd::python
