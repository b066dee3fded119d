// One instruction set's build of the proof, chosen by ARMTD_BUILD and ARMTD_WIDTH.
#include "proof.hpp"

#define ARMTD_QUOTE(name) #name
#define ARMTD_NAME(name) ARMTD_QUOTE(name)

namespace armtd::ARMTD_BUILD {
namespace {

Verdict prove(const Model& model, const Curve& curve, const Demand& demand) {
  return Proof(model, curve, demand, per_thread<Scratch>()).run();
}

double distance(const Model& model, const Curve& curve, int pair, double up_to) {
  Batch& batch = per_thread<Scratch>().batches[0];
  batch.count = 2, batch.intervals[0] = {0, 0, 0}, batch.intervals[1] = {0, 1, 0};
  batch.place(model, curve, 0, 0, make_need(model, nullptr, 0, true));
  for (int lane = 0; lane < batch.count; ++lane) {
    Encounter e;
    batch.meet_at_middle(e, pair, lane);
    up_to = least_distance(e, up_to);
  }
  return up_to;
}

double hull_distance(const double* numbers, int blocks, const Point& point, double enough) {
  Simplex simplex;
  const Point first{numbers[0], numbers[kLanes], numbers[2 * kLanes]};
  const auto lowest = [&](const Point& direction, int) {
    return hull_vertex<false>(numbers, blocks, -direction, {}) - point;
  };
  return search(simplex, first - point, lowest,
                [&](double lower, double upper) { return upper < enough || upper - lower < 0.05 * upper; })
      .upper;
}

}  // namespace

const Engine& engine() {
  static constexpr Engine kEngine{ARMTD_NAME(ARMTD_BUILD), prove, distance, hull_distance};
  return kEngine;
}

}  // namespace armtd::ARMTD_BUILD
