// How fast to run through a curve q(s), where s is the time that it was given.
//
// The squared rate x = ṡ² is a quadratic B-spline in s, with a control value in the middle of each cell of a grid and
// one at each end. So s̈ = x′ / 2 is continuous, and with it the acceleration q′ s̈ + q″ x wherever q″ is. At a point of
// the grid, x and x′ depend only on the two nearest control values, and accelerations and efforts are linear in them.
#pragma once

#include "segments.hpp"

namespace armtd::slowing {

// A part of one of the given segments.
struct Cell {
  int segment;
  std::array<State, 2> ends;
  std::array<std::vector<Demanded>, 2> demands;
  Loads loads;
  bool moves;
  // The share of the limits to aim at. It falls where the result has been over one.
  double aim;

  double length() const { return ends[1].time - ends[0].time; }
};
using Cells = std::vector<Cell>;

// Point i of the grid.
inline const State& point_of(const Cells& cells, size_t i) {
  return i < cells.size() ? cells[i].ends[0] : cells.back().ends[1];
}

// Where control value i lies. Point i is between it and the next.
inline double place_of(const Cells& cells, size_t i) {
  return (point_of(cells, i ? i - 1 : 0).time + point_of(cells, i).time) / 2;
}

// At point i, x is (1 - share) · x[i] + share · x[i + 1], and s̈ is gain · (x[i + 1] - x[i]).
struct Weights {
  Weights(const Cells& cells, size_t i)
      : gain(0.5 / (place_of(cells, i + 1) - place_of(cells, i))),
        share((point_of(cells, i).time - place_of(cells, i)) * 2 * gain) {}
  double gain, share;
};

// The run through the cells that the control values `x` give.
struct Run {
  Run(const Cells& cells, const Numbers& x) {
    Numbers pushes;
    for (size_t i = 0; i <= cells.size(); ++i) {
      const Weights weights(cells, i);
      rates.push_back(std::sqrt(std::max(x[i] + (x[i + 1] - x[i]) * weights.share, 0.0)));
      pushes.push_back((x[i + 1] - x[i]) * weights.gain);
    }
    Numbers delays{0};
    for (size_t i = 0; i < cells.size(); ++i) {
      // In a cell s̈ is linear in s, so s(t) is a sum of two exponentials, or of a sine and a cosine.
      const double length = cells[i].length(), slope = (pushes[i + 1] - pushes[i]) / length;
      const double scale = std::sqrt(std::abs(slope)) + 1e-30, ratio = scale * length / (rates[i] + rates[i + 1]);
      slowed.push_back(cells[i].moves && std::min({x[i], x[i + 1], x[i + 2]}) < 1);
      const double seconds = 2 * (slope > 0 ? std::atanh(std::min(ratio, 1.0)) : std::atan(ratio)) / scale;
      durations.push_back(slowed[i] ? std::max(seconds, length) : length);
      const double quarter = scale * durations[i] / 4;
      const double ahead = (rates[i] - rates[i + 1]) / 2 * (slope > 0 ? std::tanh(quarter) : std::tan(quarter)) / scale;
      halfway.push_back(place_of(cells, i + 1) + ahead);
      delays.push_back(delays[i] + (durations[i] - length));
    }
    lay_out(cells, delays, pushes);
  }

  std::vector<State> points;
  Numbers rates;
  // For each cell: whether it is slowed, how long it takes, and the s that is reached in half that time.
  std::vector<bool> slowed;
  Numbers durations, halfway;

 private:
  // Half a nanosecond in a short, fast segment is a large acceleration. So each slowed stretch is made to last whole
  // nanoseconds, and each point within it slides along the curve to its own.
  void lay_out(const Cells& cells, const Numbers& delays, const Numbers& pushes) {
    const auto due = [&](size_t i) { return point_of(cells, i).time + delays[i]; };
    const auto rounding = [&](size_t i) { return whole_nanoseconds(delays[i]) - delays[i]; };
    for (size_t i = 0, first = 0, last = 0; i <= cells.size(); ++i) {
      if (i > last)
        for (first = last++; last < cells.size() && slowed[last - 1] && slowed[last];) ++last;
      const double share = i < last ? (due(i) - due(first)) / (due(last) - due(first)) : 1;
      const double exact = due(i) + rounding(first) + (rounding(last) - rounding(first)) * share;
      State point = point_of(cells, i);
      point.time = whole_nanoseconds(exact);
      const double slide = i < last ? point.time - exact : 0;
      for (int j = 0; j < point.size(); ++j) {
        point.at(2, j) = point.at(2, j) * rates[i] * rates[i] + point.at(1, j) * pushes[i];
        point.at(1, j) *= rates[i];
        point.at(0, j) += slide * point.at(1, j), point.at(1, j) += slide * point.at(2, j);
      }
      points.push_back(std::move(point));
    }
  }
};

// Lowers `x` to values that change smoothly: a quadratic B-spline of the least ones in blocks of `width` seconds.
inline void spread_out(Numbers& x, const Cells& cells, double width) {
  const auto block_of = [&](size_t i) { return (place_of(cells, i) - place_of(cells, 0)) / width; };
  Numbers least(size_t(block_of(x.size() - 1)) + 5, 1.0);
  for (size_t i = 0; i < x.size(); ++i)
    for (size_t k = 0, block = size_t(block_of(i)); k < 3; ++k) least[block + k] = std::min(least[block + k], x[i]);
  for (size_t i = 0; i < x.size(); ++i) {
    const double* near = &least[size_t(block_of(i))];
    const double share = block_of(i) - std::floor(block_of(i));
    x[i] = near[1] + (near[0] - near[1]) * (1 - share) * (1 - share) / 2 + (near[2] - near[1]) * share * share / 2;
  }
}

}  // namespace armtd::slowing
