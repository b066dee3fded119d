#include "contact_query.hpp"

#include "../proof/cpu/batch.hpp"
#include "../proof/cpu/overlap.hpp"
#include "contacts.hpp"

namespace armtd::ARMTD_BUILD {

namespace {

// For a search: the share of a distance by which it may be too low, and of the slack that a sweep is likely to need.
constexpr double kRoughError = 0.25, kLikelySlack = 0.4;

// The one contact of two convex bodies that may overlap, whose depth must be more than an estimate.
int find_overlap(const Encounter& e, double required, double within, Contact* found) {
  const NodePair roots = roots_of(e);
  Witness witness;
  Bounds bounds =
      core_distance<true>(e, roots, [](double lower, double upper) { return upper - lower < 1e-6 * upper; }, &witness);
  bounds = with_overlap(e, bounds, 0, &witness);
  *found = {bounds.lower - pads_of(e, roots) - e.slack - required, witness.phase, place(e.mover_pose, witness.point),
            rotate(e.mover_pose, bounds.direction)};
  return found->distance <= within;
}

}  // namespace

void contacts_along(const Model& model, const Curve& curve, const ContactQuery& query) {
  Batch& batch = per_thread<Batch>();
  const Need need = make_need(model, query.rooms ? query.rooms : query.margins, query.within, false);
  for (int first = 0; first < query.interval_count; first += kLanes) {
    batch.count = query.interval_count - first < kLanes ? query.interval_count - first : kLanes;
    for (int lane = 0; lane < batch.count; ++lane) batch.intervals[lane] = query.intervals[first + lane];
    batch.place(model, curve, query.start_time, query.timed ? ~0u : 0u, need);
    batch.consider_all();
    for (int i = 0; i < batch.candidates.size(); ++i) {
      const Candidate& candidate = batch.candidates[i];
      const double within = query.rooms ? query.rooms[candidate.pair] : query.within;
      const double required = need.of(model, candidate.pair) - within;
      for (unsigned lanes = candidate.lanes; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        Encounter e;
        batch.meet(e, candidate, lane);
        if (query.rooms) e.slack = e.floor + (e.slack - e.floor) * kLikelySlack;
        Contact found[kMaxContacts];
        const int count = e.may_overlap ? find_overlap(e, required, within, found)
                                        : find_contacts(e, roots_of(e), required, within, query.rough, found,
                                                        query.rooms ? kRoughError : kCoverError);
        for (int k = 0; k < count; ++k) {
          double gradient[kMaxJoints];
          contact_gradient(model, model.pairs[candidate.pair], batch.frames(), lane, found[k], gradient);
          query.emit(query.sink, batch.time(lane, found[k].phase), candidate.pair, found[k], gradient);
        }
      }
    }
  }
}

}  // namespace armtd::ARMTD_BUILD
