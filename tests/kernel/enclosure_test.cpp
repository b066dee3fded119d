// Each operation on enclosures, against the same operation on vectors drawn from the very edge of its arguments.
#include "proof/dynamics/enclosure.hpp"

#include <cmath>
#include <cstdio>
#include <random>

using namespace armtd;
using namespace armtd::scalar;

namespace {

std::mt19937_64 draws(1);
int failures = 0;

double uniform() { return std::uniform_real_distribution<double>(-1, 1)(draws); }
// Often 0, so that each term of a remainder is sometimes the only one.
double size() { return uniform() < -0.3 ? 0 : std::pow(10, uniform() - 0.7); }
Point direction() {
  const Point p{uniform(), uniform(), uniform()};
  return p * (1 / length(p));
}
Enclosure enclosure() { return {direction() * size(), direction() * size(), size(), 0}; }
Point member(const Enclosure& a, double tau) { return a.middle + a.sweep * tau + direction() * a.stray; }

void expect_inside(const char* operation, const Enclosure& a, double tau, const Point& p) {
  const bool inside = length(p - a.middle - a.sweep * tau) <= a.stray + 1e-13 && length(p) <= bound_of(a) + 1e-13;
  if (!inside && ++failures <= 5) std::printf("FAILED: %s leaves a vector out\n", operation);
}

}  // namespace

int main() {
  for (int trial = 0; trial < 50000; ++trial) {
    const Enclosure a = enclosure(), b = enclosure();
    const double tau = trial % 2 ? uniform() : std::copysign(1, uniform()), k = 3 * uniform();
    const Point x = member(a, tau), y = member(b, tau), axis = direction();
    expect_inside("a sum", a + b, tau, x + y);
    expect_inside("a multiple", scaled(a, k), tau, x * k);
    expect_inside("a product", crossed(a, b), tau, cross(x, y));
    expect_inside("a product with a constant", crossed(a, y, length(y)), tau, cross(x, y));
    const Pose<double> stretch{{k, 0, 0}, {0, -k, 0}, {0, 0, k}, {}};
    expect_inside("a linear map", mapped(stretch, std::abs(k), a), tau, rotate(stretch, x));

    const double sweep = std::copysign(size(), uniform()), stray = size();
    const double angle = sweep * tau + std::copysign(stray, uniform()), cosine = std::cos(angle);
    expect_inside("a length along an axis", along(axis, {k, sweep, stray}), tau, axis * (k + angle));
    expect_inside("a turn", turned(a, axis, sweep, stray), tau,
                  x * cosine + cross(axis, x) * std::sin(angle) + axis * (dot(axis, x) * (1 - cosine)));
  }
  std::printf("enclosures: %d passed, %d failed\n", !failures, !!failures);
  return failures != 0;
}
