// The paper's composeRS and makeCons, for all intervals, boxes and pairs at once.
#include "grid.cuh"
#include "planning/rotatotope.hpp"

namespace armtd::ARMTD_BUILD::paper {

// `_paper.py` fills these in, in this order. Every field is eight bytes.
struct Workspace {
  long long joints, boxes, pair_count, intervals, keep;
  double plan_time;
  const double* times;
  const long long *parents, *prismatic;
  const Pose<double>* origins;
  const Point* axes;
  const double* errors;
  const long long* box_frames;
  const Box* box_shapes;
  const long long* pairs;
  const double* gaps;
};

struct Job {
  const Workspace* space;
  const double *position, *velocity, *spread;
  Term* matrices;   // by joint, interval and term
  Term* frames;     // by frame, interval and term
  Term* products;   // of the joint in hand, by interval and term
  float* lengths;   // likewise
  long long* kept;  // likewise
  LinkSet* sets;    // by box and interval
  int* used;        // likewise
  Table rows;       // pair, interval, normals, offsets
  Table sliceable;  // index into `sets`, terms, factors
};

static_assert(sizeof(Term) == 104 && sizeof(LinkSet) == 168 && sizeof(Box) == 120, "_paper.py lays these out");

// The centre, the kept generators, and the box round the rest.
__device__ inline long long frame_terms(const Workspace& space) { return 1 + space.keep + kPoseEntries; }

__device__ inline Term* frame_of(const Job& job, long long frame, long long interval) {
  return job.frames + (frame * job.space->intervals + interval) * frame_terms(*job.space);
}

// A fixed box is the same in every interval.
__device__ inline long long set_of(const Workspace& space, long long box, long long interval) {
  return box * space.intervals + (space.box_frames[box] ? interval : 0);
}

ARMTD_KERNEL make_joint_sets(const Job* job) {
  const Workspace& space = *job->space;
  if (ARMTD_THREAD == 0) *job->rows.count = *job->sliceable.count = 0;
  ARMTD_EACH(item, space.intervals * frame_terms(space)) {
    const double one = item % frame_terms(space) == 0 ? 1.0 : 0.0;
    job->frames[item] = {{{one, 0, 0}, {0, one, 0}, {0, 0, one}, {}}, one > 0 ? 0 : kBeta};
  }
  ARMTD_EACH(item, space.joints * space.intervals) {
    const long long j = item / space.intervals, t = item % space.intervals;
    const Travel travel =
        joint_travel(job->velocity[j], job->spread[j], space.errors[j], space.times[t], space.times[t + 1],
                     space.plan_time, space.times[space.intervals] - space.plan_time);
    matrix_zonotope(space.origins[j], space.axes[j], space.prismatic[j], int(j), job->position[j], travel,
                    job->matrices + item * kJointTerms);
  }
}

ARMTD_KERNEL multiply_terms(const Job* job, long long joint) {
  const Workspace& space = *job->space;
  const long long terms = frame_terms(space), count = kJointTerms * terms;
  ARMTD_EACH(item, space.intervals * count) {
    const long long t = item / count, right = item % count / terms, left = item % terms;
    const Term term = product(frame_of(*job, space.parents[joint], t)[left],
                              job->matrices[(joint * space.intervals + t) * kJointTerms + right], right == 0);
    job->products[item] = term, job->lengths[item] = squared_length(term.pose);
  }
}

// A term's place among the kept is the number of terms that come before it, so no thread needs to sort.
ARMTD_KERNEL keep_longest(const Job* job, long long joint) {
  const Workspace& space = *job->space;
  const int count = int(kJointTerms * frame_terms(space));
  ARMTD_EACH(item, space.intervals * count) {
    const int own = int(item % count);
    const float* lengths = job->lengths + (item - own);
    int place = own > 0;
    for (int i = 1; own > 0 && i < count && place <= space.keep; ++i)
      place += lengths[i] > lengths[own] || (lengths[i] == lengths[own] && i < own);
    job->kept[item] = place <= space.keep;
    if (place <= space.keep) frame_of(*job, joint + 1, item / count)[place] = job->products[item];
  }
}

ARMTD_KERNEL box_the_rest(const Job* job, long long joint) {
  const Workspace& space = *job->space;
  const long long count = kJointTerms * frame_terms(space);
  ARMTD_EACH(item, space.intervals * kPoseEntries) {
    const long long t = item / kPoseEntries;
    const int entry = int(item % kPoseEntries);
    double sum = 0;
    for (long long i = t * count; i < (t + 1) * count; ++i)
      if (!job->kept[i]) sum += magnitude(entry_of(job->products[i].pose, entry));
    Term& out = frame_of(*job, joint + 1, t)[1 + space.keep + entry];
    out = {{}, kBeta};
    entry_of(out.pose, entry) = sum;
  }
}

ARMTD_KERNEL make_link_sets(const Job* job) {
  const Workspace& space = *job->space;
  ARMTD_EACH(item, space.boxes * space.intervals) {
    const long long box = item / space.intervals, t = item % space.intervals;
    job->used[item] = 0;
    if (item == set_of(space, box, t))
      job->sets[item] =
          link_set(frame_of(*job, space.box_frames[box], t), int(frame_terms(space)), space.box_shapes[box]);
  }
}

ARMTD_KERNEL make_rows(const Job* job) {
  const Workspace& space = *job->space;
  ARMTD_EACH(item, space.pair_count * space.intervals) {
    const long long pair = item / space.intervals, t = item % space.intervals;
    const long long one = set_of(space, space.pairs[2 * pair], t), other = set_of(space, space.pairs[2 * pair + 1], t);
    const LinkSet &a = job->sets[one], &b = job->sets[other];
    const double gap = space.gaps[pair];
    bool matters = outer_bounds_meet(a, b, gap);
    for (int i = 0; matters && i < 6; ++i)
      for (int j = i + 1; matters && j < 6; ++j) {
        const Facet facet = facet_of(a, b, i, j);
        matters = !(facet.least > facet.offset + gap);
      }
    if (!matters) continue;
    atomicMax(job->used + one, 1), atomicMax(job->used + other, 1);
    double* row = new_row(job->rows, 2 + 4 * kFacets);
    if (!row) continue;
    row[0] = double(pair), row[1] = double(t);
    double *normal = row + 2, *offset = row + 2 + 3 * kFacets;
    for (int i = 0; i < 6; ++i)
      for (int j = i + 1; j < 6; ++j) {
        const Facet facet = facet_of(a, b, i, j);
        *normal++ = facet.normal.x, *normal++ = facet.normal.y, *normal++ = facet.normal.z;
        *offset++ = facet.offset + gap;
      }
  }
}

// V_slc of each set that a row is about. Factors are below 2^53, so doubles hold them exactly.
ARMTD_KERNEL gather_sliceable(const Job* job) {
  const Workspace& space = *job->space;
  const long long terms = 1 + space.keep;
  ARMTD_EACH(item, space.boxes * space.intervals) {
    double* row = job->used[item] ? new_row(job->sliceable, 1 + 4 * terms) : nullptr;
    if (!row) continue;
    const long long box = item / space.intervals;
    const Term* frame = frame_of(*job, space.box_frames[box], item % space.intervals);
    row[0] = double(item);
    for (long long i = 0; i < terms; ++i) {
      const Point point = place(frame[i].pose, space.box_shapes[box].centre);
      row[1 + 3 * i] = point.x, row[2 + 3 * i] = point.y, row[3 + 3 * i] = point.z;
      row[1 + 3 * terms + i] = double(frame[i].factors);
    }
  }
}

}  // namespace armtd::ARMTD_BUILD::paper
