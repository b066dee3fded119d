// Slows a trajectory down on its own path, only around what breaks a limit. Nothing here is trusted.
//
// Limits are imposed at the points of a grid. Then the result's loads are proven: where one is too high or the path is
// missed, the grid is made finer or the limit stricter, and all is done again.
#pragma once

#include "rate.hpp"

namespace armtd::slowing {

struct Task {
  std::vector<State> points;
  bool quintic;
  // Whether the first velocity must stay, and whether the arm must be brought to rest at each end.
  bool moving;
  std::array<bool, 2> stops;
  // At each of these times, the arm is to run that many times slower.
  Numbers asked_times, asked_factors;
  // The greatest load that passes, the rad or m by which the path may be missed, and the latest time.
  double within, path_error, longest;
};

struct Slowed {
  std::vector<State> points;
  // Times of the given curve, and when they now happen.
  Numbers before, after;
};

class Slowing {
 public:
  Slowing(Task task, Limits& limits) : task_(std::move(task)), limits_(limits), given_(task_.points) {
    for (int i = 0; i + 1 < int(given_.size()); ++i) {
      const double begin = given_[i].time, end = given_[i + 1].time;
      const Loads loads = limits_.joint_loads_of(Segment(given_[i], given_[i + 1], task_.quintic), 1);
      const double factor = std::max(loads[kVelocity], std::sqrt(loads[kAcceleration]));
      const double count = (end - begin) * std::max(factor / kCell, 8 / (given_.back().time - given_[0].time));
      Numbers times = evenly(begin, end, std::min(count - 0.1, 16.0));
      // Where a slow arm must stop, it gets cells as short as its braking.
      for (const int side : {0, 1})
        if (task_.stops[side] && i == (side ? int(given_.size()) - 2 : 0))
          for (double offset = std::max(braking_time(given_[i + side]), 2e-4) / 4, room = 0.6 * (times[1] - begin);
               offset < room; offset *= 2)
            times.push_back(whole_nanoseconds(side ? end - offset : begin + offset));
      std::sort(times.begin(), times.end());
      add_cells(cells_, i, times, kAim);
    }
  }

  // Empty if no slowing helps, or the result would last too long.
  std::optional<Slowed> run() {
    for (int round = 1; round <= kMostRounds && cells_.size() < kMostCells; ++round) {
      const std::optional<Numbers> x = squares();
      if (!x) break;
      const Run made(cells_, *x);
      if (!(made.points.back().time < task_.longest)) break;
      if (mend(made, round)) continue;
      if (task_.moving && (*x)[0] < 1) break;
      return thinned(made);
    }
    return {};
  }

 private:
  // Seconds that a cell should last, as a change of acceleration is spread over one; and the least that it is given.
  static constexpr double kCell = 0.025, kLeastCell = 1e-7;
  // The share of each limit that a slowed stretch aims at, which leaves room for peaks between the grid's points.
  static constexpr double kAim = 0.997;
  // A point is left out if that moves the curve by at most the first, in rad or m, and the acceleration at the points
  // that stay by at most the second, as a share of its limit.
  static constexpr double kMove = 2e-6, kJump = 0.005;
  static constexpr int kMostRounds = 40;
  static constexpr size_t kMostCells = 5000000;

  static Numbers evenly(double begin, double end, double parts) {
    const double count = std::max(std::min(std::ceil(parts), std::floor((end - begin) / kLeastCell)), 1.0);
    Numbers times{begin};
    for (double i = 1; i < count; ++i) times.push_back(whole_nanoseconds(begin + (end - begin) * i / count));
    times.push_back(end);
    return times;
  }

  double braking_time(const State& state) const {
    double seconds = 0;
    for (int j = 0; j < state.size(); ++j)
      seconds = std::max(seconds, std::abs(state.at(1, j)) / limits_.acceleration(j));
    return seconds;
  }

  void add_cells(Cells& cells, int index, const Numbers& times, double aim) {
    const Segment whole(given_[index], given_[index + 1], task_.quintic);
    const State first = whole.at(given_[index].time);
    const bool moves =
        farthest_apart(first, given_[index + 1]) > 0 ||
        std::any_of(first.values.begin() + first.size(), first.values.end(), [](double v) { return v != 0; }) ||
        whole.at(given_[index + 1].time).values != first.values;
    Cell cell{index, {State{}, whole.at(times[0])}, {}, {}, moves, aim};
    cell.demands[1] = limits_.demands_at(cell.ends[1]);
    for (size_t i = 1; i < times.size(); ++i) {
      cell.ends = {std::move(cell.ends[1]), whole.at(times[i])};
      cell.demands = {std::move(cell.demands[1]), limits_.demands_at(cell.ends[1])};
      cell.loads = limits_.loads_of(Segment(cell.ends[0], cell.ends[1], task_.quintic), false);
      cells.push_back(cell);
    }
  }

  // Such a cell may stay as it is, however near to its limits.
  bool is_fine(const Cell& cell) const { return cell.aim == kAim && worst_of(cell.loads) <= task_.within; }

  // The greatest control values; empty if the arm cannot even stand where it is too fast.
  std::optional<Numbers> squares() const {
    const size_t count = cells_.size(), width = 4 * cells_[0].demands[0].size();
    std::vector<Coupling> couplings;
    couplings.reserve((count + 1) * width);
    Numbers x(count + 2, 1.0);
    // The first velocity may be given. The rate must then be free to fall while the arm gathers speed.
    const double opening = task_.moving ? given_[0].time + 2 * braking_time(given_[0]) : -1;
    for (size_t i = 0; i <= count; ++i) {
      const Weights weights(cells_, i);
      double steady = 1;
      for (const bool after : {i == 0, i < count}) {
        const Cell& cell = cells_[after ? i : i - 1];
        const bool fine = is_fine(cell);
        for (const Demanded& demand : cell.demands[!after])
          for (const double sign : {-1.0, 1.0}) {
            const double aim = fine ? std::max(cell.aim, sign * (demand.bend + demand.hold)) : cell.aim;
            const double room = aim - sign * demand.hold, scale = room > 0 ? sign / room : 0;
            if (room <= 0 && !fine) return {};
            const double push = demand.push * scale * weights.gain, bend = demand.bend * scale;
            couplings.push_back({bend * (1 - weights.share) - push, bend * weights.share + push});
            steady = std::max(steady, bend);
          }
      }
      const bool gathers = i < count && cells_[i].ends[0].time <= opening && gathers_speed(cells_[i]);
      if (!gathers) x[i] = std::min(x[i], 1 / steady), x[i + 1] = 1 / steady;
      if (i < count) x[i + 1] = std::min(x[i + 1], steady_square(cells_[i], gathers));
    }
    x[0] = task_.stops[0] ? 0 : task_.moving ? 1 : x[1], x.back() = task_.stops[1] ? 0 : x[count];
    lower_to_meet(x, couplings, width);
    if (spread_ > 0) spread_out(x, cells_, spread_), lower_to_meet(x, couplings, width);
    for (double& value : x) value = value > 1 - 1e-9 ? 1 : value;
    return x;
  }

  static bool gathers_speed(const Cell& cell) {
    double sum = 0;
    for (const auto& end : cell.demands)
      for (const Demanded& demand : end) sum += demand.push * demand.bend;
    return sum > 0;
  }

  // The greatest x at which the cell's peaks keep their limits, efforts aside, and it is as slow as was asked.
  double steady_square(const Cell& cell, bool gathers) const {
    const auto room = [&](Kind kind) { return is_fine(cell) ? 1 : cell.aim / std::max(cell.loads[kind], cell.aim); };
    const double rate = std::min({room(kVelocity), room(kToolSpeed), std::cbrt(room(kJerk)), 1 / asked_factor(cell)});
    return std::min(rate * rate, gathers ? 1 : room(kAcceleration));
  }

  double asked_factor(const Cell& cell) const {
    const Numbers &times = task_.asked_times, &factors = task_.asked_factors;
    const double begin = cell.ends[0].time, end = cell.ends[1].time;
    double most = 1;
    size_t i = std::max<size_t>(std::lower_bound(times.begin(), times.end(), begin) - times.begin(), 1);
    for (; i < times.size() && times[i - 1] <= end; ++i)
      for (const double time : {begin, end}) {
        const double share = std::clamp((time - times[i - 1]) / std::max(times[i] - times[i - 1], 1e-12), 0.0, 1.0);
        most = std::max(most, factors[i - 1] + (factors[i] - factors[i - 1]) * share);
      }
    return most;
  }

  // Makes the grid finer or the aims lower where `made` needs it. Returns whether it needed any.
  bool mend(const Run& made, int round) {
    Cells finer;
    bool is_cut = false, is_over = false, is_jerky = false;
    for (size_t i = 0; i < cells_.size(); ++i) {
      Cell& cell = cells_[i];
      double parts = 1;
      if (made.slowed[i] || !is_fine(cell)) {
        const Segment timed(made.points[i], made.points[i + 1], task_.quintic);
        parts = made.slowed[i] ? parts_needed(made, i, timed) : 1;
        Loads loads = parts > 1 ? Loads{} : limits_.loads_of(timed, true);
        is_jerky |= std::exchange(loads[kJerk], 0.0) > task_.within;
        const double worst = worst_of(loads);
        if (worst > 1.03 && made.durations[i] > kCell / 8 && cell.length() > 2 * kLeastCell) parts = 2;
        else if (worst > task_.within) cell.aim *= (1 - (1 - kAim) * round / 2) / std::min(worst, 2.0), is_over = true;
      }
      if (parts <= 1) finer.push_back(std::move(cell));
      else add_cells(finer, cell.segment, evenly(cell.ends[0].time, cell.ends[1].time, std::min(parts, 8.0)), cell.aim);
      is_cut |= parts > 1;
    }
    cells_ = std::move(finer);
    if (is_jerky && !is_cut) spread_ = std::max(1.5 * spread_, kCell);
    return is_cut || is_over || is_jerky;
  }

  // To stay on the path, and to lose no time where the rate changes within a long cell.
  double parts_needed(const Run& made, size_t i, const Segment& timed) const {
    const Cell& cell = cells_[i];
    const State meant = Segment(cell.ends[0], cell.ends[1], task_.quintic).at(made.halfway[i]);
    const double error = farthest_apart(timed.at((made.points[i].time + made.points[i + 1].time) / 2), meant);
    const auto [slow, fast] = std::minmax(made.rates[i], made.rates[i + 1]);
    const bool wasteful = made.durations[i] > 2 * kCell && made.durations[i] * (fast - slow) > 0.002 * fast;
    return std::max(std::cbrt(error / task_.path_error), wasteful ? made.durations[i] / kCell : 1);
  }

  // With the given points, and those of the grid that the curve or a limit needs.
  Slowed thinned(const Run& made) {
    Slowed out{{made.points[0]}, {}, {}};
    for (size_t i = 0, first = 0; i <= cells_.size(); ++i) {
      out.before.push_back(point_of(cells_, i).time), out.after.push_back(made.points[i].time);
      if (i == cells_.size() || cells_[i].segment != cells_[first].segment)
        keep_needed(made.points, std::exchange(first, i), i, out.points);
    }
    return out;
  }

  void keep_needed(const std::vector<State>& points, size_t first, size_t last, std::vector<State>& kept) {
    if (last - first == 1 || can_join(points, first, last)) return kept.push_back(points[last]);
    keep_needed(points, first, (first + last) / 2, kept), keep_needed(points, (first + last) / 2, last, kept);
  }

  bool can_join(const std::vector<State>& points, size_t first, size_t last) {
    const Segment joined(points[first], points[last], task_.quintic);
    for (size_t i = first + 1; i < last; ++i)
      if (farthest_apart(joined.at(points[i].time), points[i]) > kMove) return false;
    for (size_t end = 0; !task_.quintic && end < 2; ++end) {
      const size_t from = end ? last - 1 : first;
      const double time = points[from + end].time;
      const State was = Segment(points[from], points[from + 1], false).at(time), now = joined.at(time);
      for (int j = 0; j < now.size(); ++j)
        if (std::abs(now.at(2, j) - was.at(2, j)) > kJump * limits_.acceleration(j)) return false;
    }
    return worst_of(limits_.loads_of(joined, true)) <= task_.within;
  }

  const Task task_;
  Limits& limits_;
  const std::vector<State>& given_;
  Cells cells_;
  // Seconds over which each change of rate is spread, for the sake of a jerk limit.
  double spread_ = 0;
};

}  // namespace armtd::slowing
