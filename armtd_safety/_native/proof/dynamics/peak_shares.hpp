// The proof of tool speeds and efforts: halve a segment until the enclosures decide, or have found the peak.
#pragma once

#include <algorithm>
#include <array>

#include "newton_euler.hpp"

namespace armtd::scalar {

struct PeakShare {
  double bound = 0;    // no share of this kind is higher
  double reached = 0;  // and one gets this high
  double time = 0;
  int limit = 0;  // the tool, or the row of the efforts
};

class PeakShares {
 public:
  // A bound is under `floor`, or else above the true peak by at most the share `precision` of its limit or itself.
  PeakShares(const RigidBodies& bodies, double floor, double precision)
      : bodies_(bodies), dynamics_(bodies), shares_(bodies.share_count()), floor_(floor), precision_(precision) {}

  std::array<PeakShare, 2> peaks{};  // of the tools, and of the efforts

  // Raises `peaks` to cover one segment.
  void cover(const Curve& curve, int segment) {
    degree_ = degree_of(curve), begin_ = curve.times[segment], span_ = span_of(curve, segment), work_ = kWork;
    for (int column = 0; column < curve.columns; ++column) hermite_terms(curve, segment, span_, column, terms_[column]);
    cover_interval(0.5, 0.5);
  }

 private:
  // Enclosures after which a segment is halved no further. Its bound still holds, but is loose.
  static constexpr int kWork = 200000;

  ColumnState state_of(int column, double middle, double half) const {
    double terms[kMaxTerms];
    std::copy_n(terms_[column], degree_ + 1, terms);
    double size = 0;
    for (int i = 1; i <= degree_; ++i) size += magnitude(terms[i]);
    // spread_of leaves the expansion about the middle, whose derivatives are the rates' expansions.
    Spread<double> orders[3] = {spread_of(terms, degree_, middle, half)};
    double rounding = 1e-13 * size;  // as in peaks.hpp
    orders[0].stray += rounding + 1e-15 * magnitude(terms[0]);
    const double rate = span_ > 0 ? 1 / span_ : 0;
    for (int order = 1; order <= 2 && order <= degree_; ++order) {
      const int degree = degree_ - order;
      for (int i = 0; i <= degree; ++i) terms[i] = terms[i + 1] * (i + 1) * rate;
      terms[degree + 1] = 0;
      orders[order] = spread_of(terms, degree, 0.0, half);
      orders[order].stray += rounding *= 2 * degree_ * rate;
    }
    return {orders[0], orders[1], orders[2]};
  }

  PeakShare& peak_of(size_t share) { return peaks[share >= bodies_.tools.size()]; }

  void cover_interval(double middle, double half) {
    for (int column = 0; column < bodies_.columns; ++column) states_[column] = state_of(column, middle, half);
    dynamics_.enclose(states_, shares_.data());
    for (size_t i = 0; i < shares_.size(); ++i)
      peak_of(i).reached = greater_of(shares_[i].bound - shares_[i].slack, peak_of(i).reached);
    bool decided = true;
    for (size_t i = 0; i < shares_.size(); ++i) {
      const double reached = peak_of(i).reached;
      decided &= shares_[i].bound <= greater_of(floor_, reached + precision_ * greater_of(1, reached));
    }
    if (!decided && --work_ > 0 && half > 1e-6) {
      cover_interval(middle - half / 2, half / 2);
      cover_interval(middle + half / 2, half / 2);
      return;
    }
    for (size_t i = 0; i < shares_.size(); ++i) {
      PeakShare& peak = peak_of(i);
      const double bound = shares_[i].bound < kHuge ? shares_[i].bound : kHuge;  // NaN too is a breach
      if (bound <= peak.bound) continue;
      peak.bound = bound, peak.time = begin_ + middle * span_;
      peak.limit = int(i < bodies_.tools.size() ? i : i - bodies_.tools.size());
    }
  }

  const RigidBodies& bodies_;
  NewtonEuler dynamics_;
  std::vector<Share> shares_;
  const double floor_, precision_;
  double terms_[kMaxJoints][kMaxTerms];
  ColumnState states_[kMaxJoints];
  int degree_ = 0, work_ = 0;
  double begin_ = 0, span_ = 0;
};

}  // namespace armtd::scalar
