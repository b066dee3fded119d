// The collision proofs of an Assembly, for Python.
#pragma once

#include "../host/assembly.hpp"
#include "builds.hpp"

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

inline auto prove(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                  const Maybe& accelerations, std::optional<double> start_time, const Margins& margins, double margin,
                  double give_up, long long work, bool seek, bool explain) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  const Demand demand{margins_of(self.model(), margins),
                      length_of(margin),
                      length_of(give_up),
                      clock_of(start_time),
                      start_time.has_value(),
                      false,
                      seek,
                      work,
                      explain};
  nb::gil_scoped_release unlocked;
  const Verdict v = chosen.load()->prove(self.model(), curve, demand);
  return std::make_tuple(int(v.finding), v.clearance, v.pair, v.time, std::make_tuple(v.point.x, v.point.y, v.point.z));
}

// `bounds` has a row of lower and a row of upper positions.
inline bool prove_edge(const Model& model, const double* from, const double* to, const double* bounds,
                       const Demand& demand) {
  const int columns = model.columns;
  double positions[2 * kMaxJoints];
  for (int i = 0; i < columns; ++i) {
    positions[i] = from[i], positions[columns + i] = to[i];
    if (!(from[i] >= bounds[i] && to[i] >= bounds[i] && from[i] <= bounds[columns + i] && to[i] <= bounds[columns + i]))
      return false;
  }
  const double times[2] = {0, 1};
  return chosen.load()->prove(model, {times, positions, nullptr, nullptr, 2, columns}, demand).finding ==
         Finding::kClear;
}

inline bool edge_is_free(const Assembly& self, const Row& from, const Row& to, const Table& bounds,
                         const Margins& margins, double margin, double give_up, long long work) {
  const int columns = self.model().columns;
  require(int(from.size()) == columns && int(to.size()) == columns && int(bounds.size()) >= 2 * columns,
          "give one position for each joint");
  const Demand demand{
      margins_of(self.model(), margins), length_of(margin), length_of(give_up), 0, false, true, false, work};
  nb::gil_scoped_release unlocked;
  return prove_edge(self.model(), from.data(), to.data(), bounds.data(), demand);
}

inline std::vector<bool> edges_are_free(const Assembly& self, const Table& from, const Table& to, const Table& bounds,
                                        double margin, double give_up, long long work) {
  const size_t columns = self.model().columns;
  require(
      from.shape(1) == columns && to.shape(1) == columns && to.size() == from.size() && bounds.size() >= 2 * columns,
      "give one position for each joint, at both ends of each edge");
  const Demand demand{nullptr, length_of(margin), length_of(give_up), 0, false, true, false, work};
  nb::gil_scoped_release unlocked;
  std::vector<bool> free;
  for (size_t at = 0; at < from.size(); at += columns)
    free.push_back(prove_edge(self.model(), from.data() + at, to.data() + at, bounds.data(), demand));
  return free;
}

inline std::vector<bool> curves_are_clear(
    const Assembly& self, const std::vector<std::tuple<Row, Table, Maybe, Maybe, std::optional<double>>>& curves,
    double margin, double give_up, long long work) {
  nb::gil_scoped_release unlocked;
  std::vector<bool> clear;
  for (const auto& [times, positions, velocities, accelerations, start_time] : curves) {
    const Demand demand{
        nullptr, length_of(margin), length_of(give_up), clock_of(start_time), start_time.has_value(), false, false,
        work};
    const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
    clear.push_back(chosen.load()->prove(self.model(), curve, demand).finding == Finding::kClear);
  }
  return clear;
}

}  // namespace armtd::python
