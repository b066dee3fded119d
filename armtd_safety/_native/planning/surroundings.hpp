// Controls whose braking stays clear of what is near, to first order. Nothing here is trusted.
//
// Distances and their gradients are taken at a few places along the braking in hand. That is proven, so some control
// keeps them all. For a given braking time, each such place of a new braking is affine in the control.
#pragma once

#include "stepper.hpp"

namespace armtd::stepping {

inline double dot(const Joints& a, const Joints& b) { return (a * b).sum(); }

struct NearPair {
  double time;
  int pair;
  double distance;
  Joints gradient;
};

// low <= control <= high, and for each row, slope · control >= least; or, to win back a lost standoff, least + push.
struct Program {
  struct Row {
    Joints slope;
    double least, push;
    int pair;
  };
  Joints low, high;
  std::vector<Row> rows;
};

class Surroundings {
 public:
  using Contacts = std::function<std::vector<NearPair>(const std::vector<double>&, const std::vector<Joints>&, double)>;
  // The control nearest to the one given.
  using Solver = std::function<std::optional<Joints>(const Joints&, const Program&, bool push)>;

  struct Choice {
    Joints control;
    // Whether nothing holds it back; and the pair that does most, or -1.
    bool is_free;
    int pair;
  };

  // The braking in hand takes `seconds` from `state`, through `slowed` after one period, to `rest`.
  Surroundings(const Stepper& stepper, const State& state, const State& slowed, const Joints& rest, double seconds,
               const State& goal, const Contacts& contacts)
      : stepper_(stepper), state_(state), wanted_(stepper.wanted(state, goal)), free_(stepper.allowed(state, wanted_)) {
    const double period = stepper.period;
    holding = stepper.ramps ? slowed.acceleration : Joints((slowed.velocity - state.velocity) / period);
    const State sped = stepper.following(state, free_);
    for (const State* from : {&sped, &state, &slowed}) {
      const Braking braking = stepper.braking(*from);
      const auto same = [&](const Braking& other) {
        return other.rise == braking.rise && other.span() == braking.span();
      };
      if (std::none_of(brakings_.begin(), brakings_.end(), same)) brakings_.push_back(braking);
    }

    const Joints way = rest - slowed.position, shift = brakings_[0].rest(sped) - rest;
    const int count = int(std::min(std::ceil(std::abs(way).sum() / kSpacing + 1e-9), double(kMostPlaces)));
    std::vector<double> times;
    std::vector<Joints> places;
    for (int i = 1; i <= count; ++i) {
      times.push_back(period + std::max(seconds - period, period) * (1 - std::sqrt(1 - double(i) / count)));
      places.push_back(slowed.position + way * (double(i) / count));
    }
    const double room = std::min(kStandoff + kStandoffPerRadian * std::sqrt(dot(way, way)), kMostStandoff),
                 within = std::min(std::sqrt(dot(shift, shift)) + 2 * kStandoff + room, kFarthest);
    for (const NearPair& near : contacts(times, places, within)) {
      const int i = int(std::lower_bound(times.begin(), times.end() - 1, near.time - 1e-9) - times.begin());
      const double offset = near.distance - dot(near.gradient, places[i]);
      const double standoff =
          std::clamp(std::abs(offset + dot(near.gradient, goal.position)) / 2, kLeastStandoff, room);
      const double gentle = 0.02 * period * period * dot(std::abs(near.gradient), stepper.acceleration);
      const double push = i + 1 == count ? std::clamp(kPush * (standoff - near.distance), 0.0, gentle) : 0;
      sides_.push_back(
          {near.gradient, double(i + 1) / count, std::min(near.distance, standoff) - offset - 1e-9, push, near.pair});
    }
  }

  // The control that carries on the braking in hand.
  Joints holding;

  // The control nearest to the one that is wanted.
  Choice sliding(const Solver& solve) const {
    Choice best{holding, false, -1};
    double least = INFINITY;
    for (const Braking& braking : brakings_) {
      const Program program = program_for(braking);
      if (least == INFINITY && fraction(program) == 1) return {free_, true, -1};
      if (!is_possible(program)) continue;
      const bool pushes = std::any_of(program.rows.begin(), program.rows.end(), [](auto& row) { return row.push > 0; });
      std::optional<Joints> control = solve(wanted_, program, pushes);
      if (!control && pushes) control = solve(wanted_, program, false);
      if (!control) continue;
      if (const double miss = dot(*control - wanted_, *control - wanted_); miss < least)
        best = {*control, false, blamed(program, *control)}, least = miss;
    }
    if (stepper_.rates) best.control = stepper_.allowed(state_, best.control);
    return settled(best);
  }

  // The control farthest from `holding` toward the free one, so that the arm keeps to its line.
  Choice stopping() const {
    Choice best{holding, false, -1};
    double most = -1;
    for (const Braking& braking : brakings_) {
      const Program program = program_for(braking);
      if (const double share = fraction(program); share > most) {
        const Joints control = holding + share * (free_ - holding);
        best = {control, share == 1, share == 1 ? -1 : blamed(program, control)}, most = share;
      }
      if (most == 1) break;
    }
    return settled(best);
  }

 private:
  // Metres beyond what is required at which the arm slides, which leaves room for the error of the first order. It
  // comes nearer, down to the second figure, where the goal itself is that near to the surface.
  static constexpr double kStandoff = 1.5e-3, kLeastStandoff = 2e-4;
  // That error grows with the length of the braking, and so does the standoff, up to the second figure.
  static constexpr double kStandoffPerRadian = 0.04, kMostStandoff = 0.01;
  // The share of a lost standoff that one period wins back.
  static constexpr double kPush = 0.2;
  // Metres: the most that is looked at around the braking in hand.
  static constexpr double kFarthest = 0.05;
  // rad of all joints together between the places, and their greatest number.
  static constexpr double kSpacing = 0.15;
  static constexpr int kMostPlaces = 4;
  // rad/s or m/s under which an arm that presses on something rests instead.
  static constexpr double kStill = 1e-5;

  // gradient · place >= floor, for the place that is `share` of the way along the braking.
  struct Side {
    Joints gradient;
    double share, floor, push;
    int pair;
  };

  Program program_for(const Braking& braking) const {
    const Stepper& s = stepper_;
    const Joints none = 0.0 * free_, zero{0.0};
    const State coasted = s.following(state_, none), gain = s.following({zero, zero, zero}, Joints{1.0});
    const Joints rest = braking.rest(coasted);
    const double lever = braking.rest(gain)[0], quickening = gain.velocity[0] + braking.rise / 2;
    Program program{none, none, {}};
    for (size_t j = 0; j < none.size(); ++j) {
      const double speed = std::min(s.speed[j] * s.kUsed, s.acceleration[j] * braking.span()),
                   change = s.ramps ? s.jerk[j] * s.period * s.kUsed : INFINITY;
      program.low[j] = std::max({(-speed - coasted.velocity[j]) / quickening, (s.lower[j] - rest[j]) / lever,
                                 -s.acceleration[j], state_.acceleration[j] - change});
      program.high[j] = std::min({(speed - coasted.velocity[j]) / quickening, (s.upper[j] - rest[j]) / lever,
                                  s.acceleration[j], state_.acceleration[j] + change});
    }
    for (const Side& side : sides_) {
      const Program::Row row{side.gradient * (gain.position[0] + side.share * (lever - gain.position[0])),
                             side.floor - dot(side.gradient, coasted.position + side.share * (rest - coasted.position)),
                             side.push, side.pair};
      if (-dot(std::abs(row.slope), s.acceleration) < row.least + row.push) program.rows.push_back(row);
    }
    return program;
  }

  // Whether each bound and row can be met by itself, which spares the solver most programs that have no solution.
  static bool is_possible(const Program& program) {
    const Joints middle = (program.low + program.high) / 2.0, half = (program.high - program.low) / 2.0;
    return half.min() >= -1e-9 && std::all_of(program.rows.begin(), program.rows.end(), [&](const Program::Row& row) {
             return dot(row.slope, middle) + dot(std::abs(row.slope), half) >= row.least;
           });
  }

  // The greatest share of the way from `holding` to the free control that meets the program; -1 if none does.
  double fraction(const Program& program) const {
    const Joints way = free_ - holding;
    double first = 0, last = 1;
    const auto keep = [&](double room, double use) {  // room - share · use >= 0
      room += 1e-11;
      if (use > 0) last = std::min(last, room / use);
      if (use <= 0 && room < 0) first = use < 0 ? std::max(first, room / use) : 2;
    };
    for (size_t j = 0; j < way.size(); ++j)
      keep(holding[j] - program.low[j], -way[j]), keep(program.high[j] - holding[j], way[j]);
    for (const Program::Row& row : program.rows) keep(dot(row.slope, holding) - row.least, -dot(row.slope, way));
    return first <= last ? last : -1;
  }

  static int blamed(const Program& program, const Joints& control) {
    int pair = -1;
    double least = 1e-5;
    for (const Program::Row& row : program.rows)
      if (const double room = dot(row.slope, control) - row.least - row.push; room < least)
        pair = row.pair, least = room;
    return pair;
  }

  Choice settled(Choice choice) const {
    const State next = stepper_.following(state_, choice.control);
    if (!choice.is_free && largest(next.velocity) + largest(next.acceleration) * stepper_.period < kStill)
      choice.control = holding;
    return choice;
  }

  const Stepper& stepper_;
  State state_;
  Joints wanted_, free_;
  std::vector<Braking> brakings_;
  std::vector<Side> sides_;
};

}  // namespace armtd::stepping
