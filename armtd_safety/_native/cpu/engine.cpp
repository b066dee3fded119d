// One instruction set's build of the kernel, chosen by ARMTD_BUILD and ARMTD_WIDTH.
#include "../core/contacts.hpp"
#include "proof.hpp"

#define ARMTD_QUOTE(name) #name
#define ARMTD_NAME(name) ARMTD_QUOTE(name)

namespace armtd::ARMTD_BUILD {
namespace {

// Not inlined, so that callers hold a plain reference rather than look the thread's storage up again and again.
__attribute__((noinline)) Scratch& scratch() {
  thread_local Buffer<Scratch> storage;
  thread_local struct Owner {
    Scratch* scratch = new (&storage.append()) Scratch;
    ~Owner() { scratch->~Scratch(); }
  } owner;
  return *owner.scratch;
}

Verdict prove(const Model& model, const Curve& curve, const Demand& demand) {
  return Proof(model, curve, demand, scratch()).run();
}

void contacts(const Model& model, const Curve& curve, const ContactQuery& query) {
  Batch& batch = scratch().batches[0];
  const Need need = make_need(model, query.margins, query.within, false);
  for (int first = 0; first < query.interval_count; first += kLanes) {
    batch.count = query.interval_count - first < kLanes ? query.interval_count - first : kLanes;
    for (int lane = 0; lane < batch.count; ++lane) batch.intervals[lane] = query.intervals[first + lane];
    batch.place(model, curve, query.start_time, query.timed ? ~0u : 0u, need);
    batch.consider_all();
    for (int i = 0; i < batch.candidates.size(); ++i) {
      const Candidate& candidate = batch.candidates[i];
      const double required = need.of(model, candidate.pair) - query.within;
      for (unsigned lanes = candidate.lanes; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        Encounter e;
        batch.meet(e, candidate, lane);
        Contact found[kMaxContacts];
        const int count = find_contacts(e, roots_of(e), required, query.within, query.rough, found);
        for (int k = 0; k < count; ++k) {
          double gradient[kMaxJoints];
          contact_gradient(model, model.pairs[candidate.pair], batch.frames(), lane, found[k], gradient);
          query.emit(query.sink, batch.time(lane, found[k].phase), candidate.pair, found[k], gradient);
        }
      }
    }
  }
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
  static constexpr Engine kEngine{ARMTD_NAME(ARMTD_BUILD), prove, contacts, hull_distance};
  return kEngine;
}

}  // namespace armtd::ARMTD_BUILD
