// Stepper and Surroundings, for Python.
#pragma once

#include "../planning/surroundings.hpp"
#include "arrays.hpp"

namespace armtd::python {

using stepping::Joints;
using stepping::State;
using stepping::Stepper;

inline void append(std::vector<double>& to, const Joints& row) { to.insert(to.end(), std::begin(row), std::end(row)); }

inline Out table_of(const std::vector<Joints>& rows, size_t columns) {
  std::vector<double> values;
  for (const Joints& row : rows) append(values, row);
  return to_numpy(std::move(values), columns);
}

inline Out row_of(const Joints& row) {
  auto* held = new Joints(row);
  return Out(&(*held)[0], {row.size()}, nb::capsule(held, [](void* p) noexcept { delete static_cast<Joints*>(p); }));
}

inline Joints joints_of(const Stepper& stepper, const Row& row) {
  require(row.size() == stepper.speed.size(), "give one number for each joint");
  return {finite(row), row.size()};
}

inline State state_of(const Stepper& stepper, const Table& rows) {
  const size_t size = stepper.speed.size();
  require(rows.shape(0) == 2u + stepper.ramps && rows.shape(1) == size, "give a row for each derivative");
  const double* at = finite(rows);
  return {{at, size}, {at + size, size}, stepper.ramps ? Joints(at + 2 * size, size) : Joints(size)};
}

inline std::tuple<Out, Out> braked(const Stepper& stepper, stepping::Motion start) {
  stepping::Motion motion = stepper.braked(std::move(start));
  std::vector<double> rows;
  for (const auto field : {&State::position, &State::velocity, &State::acceleration})
    if (stepper.ramps || field != &State::acceleration)
      for (const State& state : motion.states) append(rows, state.*field);
  return {to_numpy(std::move(motion.times), 1), to_numpy(std::move(rows), stepper.speed.size())};
}

inline void make_stepper(Stepper* self, const Table& limits, double period, int derivatives,
                         const std::optional<std::tuple<nb::callable, nb::callable, nb::callable>>& given) {
  const size_t size = limits.shape(1);
  require(limits.shape(0) == 5 && size > 0 && period >= 1e-9, "limits need five rows, and the period must be positive");
  const auto row = [&](int index) { return Joints(limits.data() + index * size, size); };
  std::optional<stepping::Rates> rates;
  if (given) {
    const auto wrapped = [](const nb::callable& function) {
      return [function](const auto&... rows) { return length_of(nb::cast<double>(function(row_of(rows)...))); };
    };
    rates = {wrapped(std::get<0>(*given)), wrapped(std::get<1>(*given)), wrapped(std::get<2>(*given))};
  }
  new (self) Stepper{row(0), row(1), row(2), row(3), row(4), length_of(period), derivatives == 3, rates};
}

inline void make_surroundings(stepping::Surroundings* self, const Stepper& stepper, const Table& state,
                              const Table& slowed, const Row& rest, double seconds, const Table& goal,
                              const nb::callable& contacts) {
  const size_t size = stepper.speed.size();
  const auto near = [&](const std::vector<double>& times, const std::vector<Joints>& places, double within) {
    const auto rows = nb::cast<Table>(contacts(row_of({times.data(), times.size()}), table_of(places, size), within));
    require(rows.shape(1) == 6 + size, "a contact needs a gradient for each joint");
    std::vector<stepping::NearPair> found;
    for (const double* at = rows.data(); at < rows.data() + rows.size(); at += 6 + size)
      found.push_back({at[0], int(at[1]), at[2], {at + 6, size}});
    return found;
  };
  new (self) stepping::Surroundings(stepper, state_of(stepper, state), state_of(stepper, slowed),
                                    joints_of(stepper, rest), seconds, state_of(stepper, goal), near);
}

inline auto choose(const stepping::Surroundings& self, const std::optional<nb::callable>& solve) {
  const size_t size = self.holding.size();
  const auto solver = [&](const Joints& wanted, const stepping::Program& program, bool push) -> std::optional<Joints> {
    std::vector<double> slopes, least;
    for (const auto& row : program.rows) append(slopes, row.slope), least.push_back(row.least + push * row.push);
    const auto found =
        nb::cast<std::optional<Row>>((*solve)(row_of(wanted), row_of(program.low), row_of(program.high),
                                              to_numpy(std::move(slopes), size), to_numpy(std::move(least), 1)));
    require(!found || found->size() == size, "give one number for each joint");
    return found ? std::optional(Joints(finite(*found), size)) : std::nullopt;
  };
  const auto choice = solve ? self.sliding(solver) : self.stopping();
  return std::make_tuple(table_of({self.holding, choice.control}, size), choice.is_free, choice.pair);
}

inline void bind_stepper(nb::module_& m) {
  using namespace nb::literals;
  nb::class_<Stepper>(m, "Stepper")
      .def("__init__", make_stepper, "limits"_a, "period"_a, "derivatives"_a, "rates"_a.none())
      .def("braked",
           [](const Stepper& self, const Table& state) { return braked(self, {{0}, {state_of(self, state)}}); })
      .def("onto",
           [](const Stepper& self, const Table& state, const Table& goal) {
             const State now = state_of(self, state);
             const std::optional<State> next = self.onto(now, state_of(self, goal));
             return next ? std::optional(braked(self, {{0, self.period}, {now, *next}})) : std::nullopt;
           })
      .def("under",
           [](const Stepper& self, const Table& state, const Row& control) {
             const State now = state_of(self, state);
             return braked(self, {{0, self.period}, {now, self.following(now, joints_of(self, control))}});
           })
      .def("toward", [](const Stepper& self, const Table& state, const Table& goal) {
        const State now = state_of(self, state);
        const Joints control = self.allowed(now, self.wanted(now, state_of(self, goal)));
        return braked(self, {{0, self.period}, {now, self.following(now, control)}});
      });
  nb::class_<stepping::Surroundings>(m, "Surroundings")
      .def("__init__", make_surroundings, nb::keep_alive<1, 2>())
      .def("choose", choose, "solve"_a.none());
}

}  // namespace armtd::python
