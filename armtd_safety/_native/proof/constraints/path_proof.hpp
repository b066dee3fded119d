// Path constraints along a whole curve and its tracking tube: halve each segment until every piece is proven.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "poses.hpp"

namespace armtd::scalar {

// multiplier · q[column] + offset stays within `half` of `centre`; if it wraps, of `centre` plus any number of turns.
struct JointRange {
  int column;
  double multiplier, offset, centre, half;
  bool wraps;

  // The position is affine in q, so the control points decide.
  bool holds(const Piece& piece) const {
    const auto away = [&](const double* q) { return multiplier * q[column] + offset - centre; };
    const double turns = wraps ? 2 * kPi * std::rint(away(piece.middle) / (2 * kPi)) : 0.0;
    const double room = half - magnitude(multiplier) * piece.error[column];
    return std::all_of(piece.points, piece.points + piece.count,
                       [&](const double* q) { return magnitude(away(q) - turns) < room; });
  }
};

enum class Doubt { kBroken, kWithinTube, kTooClose };

struct Failure {
  int constraint;  // the ranges count first
  double place;    // the segment's index plus the share of it
  Doubt doubt;
  std::vector<double> configuration;
};

struct PathProof {
  std::vector<JointRange> ranges;
  std::vector<std::shared_ptr<const PoseConstraint>> poses;
  std::vector<double> error;

  // `control` holds `count` Bernstein control points for each segment, none larger than kRange.
  std::optional<Failure> failure(const double* control, int segments, int count) const {
    const int columns = int(error.size()), constraints = int(ranges.size() + poses.size());
    Piece piece;
    piece.count = count, piece.error = error.data();
    for (int segment = 0; segment < segments; ++segment) {
      for (int k = 0; k < count; ++k)
        std::copy_n(control + (size_t(segment) * count + k) * columns, columns, piece.points[k]);
      find_middle(piece);
      for (int i = 0, work = kWorkPerSegment; i < constraints; ++i)
        if (auto found = cover(i, piece, segment, 1, work)) return found;
    }
    return {};
  }

  // rad or m up to which the bounds on rounding hold.
  static constexpr double kRange = 1e5;

 private:
  // The proof gives up, and refuses, on a piece this share of a segment, or after this many pieces of one segment.
  static constexpr double kShortest = 1e-7;
  static constexpr int kWorkPerSegment = 200000;

  bool holds(int constraint, const Piece& piece) const {
    return size_t(constraint) < ranges.size() ? ranges[constraint].holds(piece)
                                              : poses[constraint - ranges.size()]->holds(piece);
  }

  std::optional<Failure> cover(int constraint, const Piece& piece, double begin, double share, int& work) const {
    if (holds(constraint, piece)) return {};
    const int columns = int(error.size());
    Piece part;
    part.count = 1, part.error = piece.error;
    std::copy_n(piece.middle, columns, part.middle), std::copy_n(piece.middle, columns, part.points[0]);
    const bool middle_holds = holds(constraint, part);
    if (!middle_holds || share < kShortest || --work < 0) {
      static constexpr std::array<double, kMaxJoints> kNoError{};
      part.error = kNoError.data();
      const Doubt doubt = middle_holds              ? Doubt::kTooClose
                          : holds(constraint, part) ? Doubt::kWithinTube
                                                    : Doubt::kBroken;
      return Failure{constraint, begin + share / 2, doubt, {piece.middle, piece.middle + columns}};
    }
    part.count = piece.count;
    for (const bool second : {false, true}) {
      for (int j = 0; j < columns; ++j) halve(piece, j, second, part);
      find_middle(part);
      if (auto found = cover(constraint, part, begin + second * share / 2, share / 2, work)) return found;
    }
    return {};
  }

  // De Casteljau's averages: the first of each round are the first half's points, and those left are the second's.
  static double halve(const Piece& piece, int column, bool second, Piece& part) {
    double row[kMaxTerms] = {};
    for (int k = 0; k < piece.count; ++k) row[k] = piece.points[k][column];
    for (int done = 0; done < piece.count; ++done) {
      const int last = piece.count - 1 - done;
      part.points[second ? last : done][column] = row[second ? last : 0];
      for (int k = 0; k < last; ++k) row[k] = (row[k] + row[k + 1]) / 2;
    }
    return row[0];
  }

  void find_middle(Piece& piece) const {
    Piece unused;
    for (int j = 0; j < int(error.size()); ++j) piece.middle[j] = halve(piece, j, false, unused);
  }
};

}  // namespace armtd::scalar
