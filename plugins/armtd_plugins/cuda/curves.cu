// Curves against the cover trees: the default planner's constraints, and the screening of batches.
#include "proof/core/model.hpp"

// Inlined at every use, these two would take all of a thread's registers, and most of a minute to compile.
namespace armtd::ARMTD_BUILD {
struct Extreme;
struct Simplex;
struct Twists;
template <bool kMoves>
__host__ __device__ __noinline__ Extreme extreme(const Tree&, const Node&, const Point&, Twists);
__host__ __device__ __noinline__ Point reweight(Simplex&, int);
}  // namespace armtd::ARMTD_BUILD

#include "grid.cuh"
#include "planning/contacts.hpp"
#include "planning/screen.hpp"
#include "proof/core/survey.hpp"

namespace armtd::ARMTD_BUILD {

// An interval, and which curve of the batch it is on. The curves lie end to end.
struct Piece {
  long long segment, part, parts;  // no parts means the instant at which the segment starts
  long long curve, first_segment;
};

struct Moment {
  Clock<double> clock;
  double rounding;
  long long moves, fresh;
};

// `_curves.py` fills these in, in this order. Every field is eight bytes.
struct CurveJob {
  const Model* model;
  const double *times, *positions, *velocities, *accelerations;
  long long points;
  const Piece* pieces;
  long long piece_count;
  const double* margins;
  double start_time;
  long long timed;
  Frame<double>* frames;
  Moment* moments;
};

struct ContactJob {
  CurveJob common;
  double within, rough;
  Table found;  // piece, order within the pair, time, pair, distance, point, gradient
};

struct ScreenJob {
  CurveJob common;
  double give_up;
  long long work;
  Frame<double>* spare;  // a chain of frames for each thread
  long long curves;
  int* verdicts;
};

static_assert(sizeof(Frame<double>) == 160 && sizeof(Moment) == 40, "_curves.py allocates these");

__device__ inline Curve curve_of(const CurveJob& job) {
  return {job.times, job.positions, job.velocities, job.accelerations, int(job.points), job.model->columns};
}

__device__ inline Interval interval_of(const Piece& piece) {
  if (!piece.parts) return {int(piece.segment), 0, 0};
  return {int(piece.segment), (piece.part + 0.5) / piece.parts, 0.5 / piece.parts};
}

__device__ inline double required_of(const CurveJob& job, int pair) {
  return job.model->pairs[pair].required + (job.margins ? job.margins[pair] : 0.0);
}

__device__ inline void place_piece(const CurveJob& job, long long index) {
  const Model& model = *job.model;
  job.moments[index].clock = place_chain(model, curve_of(job), interval_of(job.pieces[index]), job.start_time,
                                         job.frames + index * model.joint_count);
}

ARMTD_KERNEL place_for_contacts(const ContactJob* job) {
  if (ARMTD_THREAD == 0) *job->found.count = 0;
  ARMTD_EACH(index, job->common.piece_count) place_piece(job->common, index);
}

// Neighbouring threads take one pair in successive intervals, so they walk much the same nodes.
ARMTD_KERNEL gather_contacts(const ContactJob* job) {
  const CurveJob& common = job->common;
  const Model& model = *common.model;
  ARMTD_EACH(item, common.piece_count * model.pair_count) {
    const long long piece = item % common.piece_count;
    const int index = int(item / common.piece_count);
    const Pair& pair = model.pairs[index];
    if (model.bodies[pair.anchor].drifts && !common.timed) continue;
    const Frame<double>* frames = common.frames + piece * model.joint_count;
    const Clock<double>& clock = common.moments[piece].clock;
    const double need = required_of(common, index) + job->within;
    Encounter e;
    if (!meet_if_near(e, model, pair, frames, clock, need)) continue;
    Contact found[kMaxContacts];
    const int count = find_contacts(e, roots_of(e), need - job->within, job->within, job->rough, found);
    for (int i = 0; i < count; ++i) {
      double* row = new_row(job->found, 8 + model.columns);
      if (!row) continue;
      const Contact& contact = found[i];
      const Interval interval = interval_of(common.pieces[piece]);
      const double middle =
          common.times[interval.segment] + span_of(curve_of(common), interval.segment) * interval.middle;
      row[0] = double(piece), row[1] = i, row[2] = middle + contact.phase * clock.half, row[3] = index;
      row[4] = contact.distance, row[5] = contact.point.x, row[6] = contact.point.y, row[7] = contact.point.z;
      contact_gradient(model, pair, frames, 0, contact, row + 8);
    }
  }
}

ARMTD_KERNEL place_for_screening(const ScreenJob* job) {
  const CurveJob& common = job->common;
  const Curve curve = curve_of(common);
  ARMTD_EACH(index, job->curves) job->verdicts[index] = kParted;
  ARMTD_EACH(index, common.piece_count) {
    place_piece(common, index);
    const Piece& piece = common.pieces[index];
    const int segment = int(piece.segment);
    const SegmentSize size = size_of_segment(*common.model, curve, segment);
    Moment& moment = common.moments[index];
    const double when = moment.clock.middle, half = moment.clock.half;
    moment.rounding =
        size.bound <= kCurveRange ? rounding_bound(*common.model, size.bound, when - half, when + half) : kHuge;
    moment.moves = size.travel > 0;
    // A drifting body may meet the arm at rest, and so be inside it when it moves again.
    moment.fresh = piece.part == 0 &&
                   (segment == piece.first_segment || !(size_of_segment(*common.model, curve, segment - 1).travel > 0));
  }
}

ARMTD_KERNEL screen_pairs(const ScreenJob* job) {
  const CurveJob& common = job->common;
  const Model& model = *common.model;
  ARMTD_EACH(item, common.piece_count * model.pair_count) {
    const long long index = item % common.piece_count;
    const int pair = int(item / common.piece_count);
    const Piece& piece = common.pieces[index];
    const Moment& moment = common.moments[index];
    int* verdict = job->verdicts + piece.curve;
    // Reading a stale verdict only wastes work.
    if (*(volatile int*)verdict == kTooNear) continue;
    if (model.bodies[model.pairs[pair].anchor].drifts && !(common.timed && moment.moves)) continue;
    const Screening found =
        moment.rounding == kHuge
            ? kUndecided
            : screen_pair(model, model.pairs[pair], curve_of(common), interval_of(piece), common.start_time,
                          common.frames + index * model.joint_count, moment.clock,
                          job->spare + ARMTD_THREAD * model.joint_count, required_of(common, pair) + moment.rounding,
                          job->give_up, moment.fresh, int(job->work));
    if (found != kParted) atomicMax(verdict, int(found));
  }
}

}  // namespace armtd::ARMTD_BUILD
