// Small quadratic programs with a banded Hessian and sparse rows, by Goldfarb and Idnani's dual method.
//
// A search solves hundreds of them, each in less time than a call into a Python solver takes.
#pragma once

#include <algorithm>
#include <cmath>
#include <forward_list>
#include <optional>

#include "../numbers.hpp"

namespace armtd::paths {

inline double inner(const double* a, const double* b, int count) {
  double sum = 0;
  for (int i = 0; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

// A linear form that is 0 but for the variables from `first` on.
struct SparseRow {
  int first;
  Numbers values;

  double of(const Numbers& x) const { return inner(values.data(), x.data() + first, int(values.size())); }
};

// A positive definite matrix that is 0 more than `band` from its diagonal. Only the lower half is kept.
class BandMatrix {
 public:
  BandMatrix(int size, int band) : size_(size), band_(band), entries_(size_t(size) * size) {}

  double& at(int row, int column) { return entries_[size_t(row) * size_ + column]; }

  void add_square(const SparseRow& row, double weight) {
    for (int i = 0; i < int(row.values.size()); ++i)
      for (int k = 0; k <= i; ++k) at(row.first + i, row.first + k) += weight * row.values[i] * row.values[k];
  }

  // Turns row `i` into that of the Cholesky factor, given those before it.
  void factor_row(int i) {
    const int first = std::max(i - band_, 0);
    for (int k = first; k <= i; ++k) {
      const double rest = at(i, k) - inner(&at(i, first), &at(k, first), k - first);
      at(i, k) = k < i ? rest / at(k, k) : std::sqrt(std::max(rest, 1e-30));
    }
  }

  // With as many factored rows as `x` has entries.
  Numbers solve(Numbers x) {
    const int count = int(x.size());
    for (int i = 0; i < count; ++i) {
      const int first = std::max(i - band_, 0);
      x[i] = (x[i] - inner(&at(i, first), &x[first], i - first)) / at(i, i);
    }
    for (int i = count - 1; i >= 0; --i) {
      x[i] /= at(i, i);
      for (int k = std::max(i - band_, 0); k < i; ++k) x[k] -= at(i, k) * x[i];
    }
    return x;
  }

 private:
  int size_, band_;
  Numbers entries_;
};

// Minimises x·Hx / 2 + gradient·x, where each row of x is at least its floor.
class QuadraticProgram {
 public:
  QuadraticProgram(int size, int band)
      : hessian(size, band),
        gradient(size),
        size_(size),
        low_(size, -HUGE_VAL),
        high_(size, HUGE_VAL),
        gram_(size, size) {}

  BandMatrix hessian;
  Numbers gradient;

  void require(SparseRow row, double floor) { rows_.push_back({std::move(row), floor}); }

  void bound(int variable, double low, double high) { low_[variable] = low, high_[variable] = high; }

  // Empty if the rows contradict each other. It can be called once.
  std::optional<Numbers> solve() {
    for (int i = 0; i < size_; ++i) hessian.factor_row(i);
    Numbers x = hessian.solve(gradient);
    for (double& value : x) value = -value;
    for (int round = 0; round < 10 * size_ + 20; ++round) {
      const Floor* worst = nullptr;
      double shortfall = 1e-8;
      for (const Floor& each : rows_)
        if (const double gap = each.floor - each.row.of(x); gap > shortfall) shortfall = gap, worst = &each;
      int outside = -1;
      for (int i = 0; i < size_; ++i)
        if (const double gap = std::max(low_[i] - x[i], x[i] - high_[i]); gap > shortfall) shortfall = gap, outside = i;
      if (outside >= 0)
        worst = &bounds_.emplace_front(x[outside] < low_[outside] ? Floor{{outside, {1.0}}, low_[outside]}
                                                                  : Floor{{outside, {-1.0}}, -high_[outside]});
      if (!worst) return x;
      if (!meet(*worst, x)) break;
    }
    return {};
  }

 private:
  struct Floor {
    SparseRow row;
    double floor;
  };
  struct Active {
    const SparseRow* row;
    Numbers response;  // the inverse of the Hessian, times the row
    double multiplier;
  };

  // Moves x until the row holds, while the active rows stay tight or are let go.
  bool meet(const Floor& wanted, Numbers& x) {
    Numbers dense(size_);
    std::copy(wanted.row.values.begin(), wanted.row.values.end(), dense.begin() + wanted.row.first);
    Active added{&wanted.row, hessian.solve(std::move(dense)), 0};
    while (true) {
      const int count = int(active_.size());
      Numbers shares(count), direction = added.response;
      for (int i = 0; i < count; ++i) shares[i] = active_[i].row->of(added.response);
      shares = gram_.solve(std::move(shares));
      for (int i = 0; i < count; ++i)
        for (int k = 0; k < size_; ++k) direction[k] -= shares[i] * active_[i].response[k];
      const double gain = wanted.row.of(direction);
      const bool free = count < size_ && gain > 1e-10 * wanted.row.of(added.response);
      double step = free ? (wanted.floor - wanted.row.of(x)) / gain : HUGE_VAL;
      int dropped = -1;
      for (int i = 0; i < count; ++i)
        if (shares[i] > 1e-12 && active_[i].multiplier < step * shares[i])
          step = active_[i].multiplier / shares[i], dropped = i;
      if (!(step < HUGE_VAL)) return false;
      for (int k = 0; free && k < size_; ++k) x[k] += step * direction[k];
      for (int i = 0; i < count; ++i) active_[i].multiplier -= step * shares[i];
      added.multiplier += step;
      if (dropped < 0) {
        active_.push_back(std::move(added));
        factor_gram(count);
        return true;
      }
      active_.erase(active_.begin() + dropped);
      factor_gram(dropped);
    }
  }

  void factor_gram(int first) {
    for (int i = first; i < int(active_.size()); ++i) {
      for (int k = 0; k <= i; ++k) gram_.at(i, k) = active_[k].row->of(active_[i].response);
      gram_.factor_row(i);
    }
  }

  int size_;
  Numbers low_, high_;
  std::vector<Floor> rows_;
  std::forward_list<Floor> bounds_;  // few are ever passed, and only those become rows
  std::vector<Active> active_;
  BandMatrix gram_;
};

}  // namespace armtd::paths
