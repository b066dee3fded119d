// Proofs of straight edges, and of many curves in one call, for samplers.
#pragma once

#include "proofs.hpp"

namespace armtd::python {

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
  Demand demand = demand_of(self.model(), margins, margin, give_up, work);
  demand.sample_first = true;
  Unlocked unlocked;
  return prove_edge(self.model(), from.data(), to.data(), bounds.data(), demand);
}

inline std::vector<bool> edges_are_free(const Assembly& self, const Table& from, const Table& to, const Table& bounds,
                                        double margin, double give_up, long long work) {
  const size_t columns = self.model().columns;
  require(
      from.shape(1) == columns && to.shape(1) == columns && to.size() == from.size() && bounds.size() >= 2 * columns,
      "give one position for each joint, at both ends of each edge");
  Demand demand = demand_of(self.model(), {}, margin, give_up, work);
  demand.sample_first = true;
  Unlocked unlocked;
  std::vector<bool> free;
  for (size_t at = 0; at < from.size(); at += columns)
    free.push_back(prove_edge(self.model(), from.data() + at, to.data() + at, bounds.data(), demand));
  return free;
}

inline std::vector<bool> curves_are_clear(
    const Assembly& self, const std::vector<std::tuple<Row, Table, Maybe, Maybe, std::optional<double>>>& curves,
    double margin, double give_up, long long work) {
  Unlocked unlocked;
  std::vector<bool> clear;
  for (const auto& [times, positions, velocities, accelerations, start_time] : curves) {
    const Demand demand = demand_of(self.model(), {}, margin, give_up, work, start_time);
    const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
    clear.push_back(chosen.load()->prove(self.model(), curve, demand).finding == Finding::kClear);
  }
  return clear;
}

}  // namespace armtd::python
