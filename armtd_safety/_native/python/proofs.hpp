// The collision proofs of an Assembly, for Python.
#pragma once

#include "../proof/host/assembly.hpp"
#include "builds.hpp"
#include "limits.hpp"

namespace armtd::python {

using Margins = std::optional<Row>;

inline const double* margins_of(const Model& model, const Margins& margins) {
  if (!margins) return nullptr;
  require(int(margins->size()) == model.pair_count, "give one margin for each pair");
  bool fine = true;
  for (int i = 0; i < model.pair_count; ++i) fine &= (margins->data()[i] >= 0) & (margins->data()[i] <= 1e6);
  require(fine, "a margin must be between 0 and 1e6");
  return margins->data();
}

inline Curve curve_for(const Model& model, const Row& times, const Table& positions, const Maybe& velocities,
                       const Maybe& accelerations) {
  require(int(positions.shape(1)) == model.columns, "give one column for each joint");
  return curve_of(times, positions, velocities, accelerations);
}

// Without a start time the curve has no clock.
inline double clock_of(std::optional<double> start_time) {
  require(std::abs(start_time.value_or(0)) <= 1e13, "the start time must be finite");
  return start_time.value_or(0);
}

inline Demand demand_of(const Model& model, const Margins& margins, double margin, double give_up, long long work,
                        std::optional<double> start_time = {}) {
  Demand demand;
  demand.margins = margins_of(model, margins), demand.margin = length_of(margin), demand.give_up = length_of(give_up);
  demand.start_time = clock_of(start_time), demand.timed = start_time.has_value();
  demand.work_per_segment = work;
  return demand;
}

inline auto answer_of(const Verdict& v) {
  return std::make_tuple(int(v.finding), v.clearance, v.pair, v.time, std::make_tuple(v.point.x, v.point.y, v.point.z));
}

inline auto prove(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                  const Maybe& accelerations, std::optional<double> start_time, const Margins& margins, double margin,
                  double give_up, long long work, bool seek, bool explain) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  Demand demand = demand_of(self.model(), margins, margin, give_up, work, start_time);
  demand.seek = seek, demand.explain = explain;
  Unlocked unlocked;
  return answer_of(chosen.load()->prove(self.model(), curve, demand));
}

// Collisions and limits in one call, since each taking back of the GIL holds the other threads up.
inline auto examine(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                    const Maybe& accelerations, std::optional<double> start_time, double margin, double give_up,
                    long long work, const Table& limits) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  Demand demand = demand_of(self.model(), {}, margin, give_up, work, start_time);
  demand.explain = true;
  const double* rows = limits_of(curve, limits);
  Unlocked unlocked;
  return std::make_tuple(answer_of(chosen.load()->prove(self.model(), curve, demand)), peaks_of(curve, rows));
}

inline double distance_at_ends(const Assembly& self, const Table& positions, int pair, double up_to) {
  const Model& model = self.model();
  require(positions.shape(0) > 0 && int(positions.shape(1)) == model.columns, "give one column for each joint");
  require(pair >= 0 && pair < model.pair_count, "there is no such pair");
  const double times[2] = {0, 1}, *first = finite(positions, 1e5);
  double ends[2 * kMaxJoints];
  std::copy_n(first, model.columns, ends);
  std::copy_n(first + positions.size() - model.columns, model.columns, ends + model.columns);
  return chosen.load()->distance(model, {times, ends, nullptr, nullptr, 2, model.columns}, pair, length_of(up_to));
}

}  // namespace armtd::python
