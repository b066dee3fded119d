// Eight intervals at once, one to a lane: the joints' frames, and the pairs that bounding boxes cannot tell apart.
#pragma once

#include "../core/encounter.hpp"
#include "buffer.hpp"

namespace armtd::ARMTD_BUILD {

// How far apart a pair must be shown to be.
struct Need {
  const double* margins;
  double margin;
  double widest_margin;  // at least every entry of `margins`
  bool bare;             // leave out what is required, and the tracking tube

  double of(const Model& model, int pair) const {
    return (bare ? 0.0 : model.pairs[pair].required) + (margins ? margins[pair] : 0.0) + margin;
  }
};

inline Need make_need(const Model& model, const double* margins, double margin, bool bare) {
  Need need{margins, margin, 0, bare};
  for (int i = 0; margins && i < model.pair_count; ++i) need.widest_margin = greater_of(need.widest_margin, margins[i]);
  return need;
}

// Pairs this much farther apart than they need be are passed over without measuring them.
constexpr double kFar = 0.01;

struct Candidate {
  Reach<Lanes> reach;
  int pair;
  unsigned lanes;
  int first_open, open_count;  // the node pairs still open for it, or none for the roots
};

class Batch {
 public:
  Interval intervals[kLanes];
  int count = 0;
  Buffer<Candidate> candidates;
  double clearance = kHuge;  // the least gap among the boxes that were told apart

  // `drifting` has a bit for each lane in which drifting bodies count.
  void place(const Model& model, const Curve& curve, double start_time, unsigned drifting, const Need& need) {
    model_ = &model, need_ = need, with_tube_ = model.has_tube && !need.bare;
    all_ = (1u << count) - 1, drifting_ = drifting & all_, clearance = kHuge;
    candidates.resize(0);
    double middles[kLanes], halves[kLanes], spans[kLanes], begins[kLanes];
    int segments[kLanes];
    bool one_segment = true;
    for (int lane = 0; lane < kLanes; ++lane) {
      const Interval& interval = intervals[lane < count ? lane : 0];
      segments[lane] = interval.segment, middles[lane] = interval.middle, halves[lane] = interval.half;
      spans[lane] = span_of(curve, interval.segment), begins[lane] = curve.times[interval.segment];
      one_segment &= segments[lane] == segments[0];
    }
    const Lanes middle = load(middles), half = load(halves), span = load(spans);
    time_ = load(begins) + span * middle;
    clock_ = {time_ + start_time, span * half};
    const int degree = degree_of(curve);
    frames_.resize(model.joint_count);
    for (int j = 0; j < model.joint_count; ++j) {
      double terms[kMaxTerms] = {}, by_lane[kMaxTerms][kLanes];
      for (int lane = 0; lane < (one_segment ? 1 : kLanes); ++lane) {
        if (lane == 0 || segments[lane] != segments[lane - 1])
          hermite_terms(curve, segments[lane], spans[lane], model.joints[j].column, terms);
        for (int i = 0; i < kMaxTerms; ++i) by_lane[i][lane] = terms[i];
      }
      Lanes wide[kMaxTerms];
      for (int i = 0; i < kMaxTerms; ++i) wide[i] = one_segment ? Lanes(terms[i]) : load(by_lane[i]);
      const Spread<Lanes> spread = degree == 1   ? spread_of(wide, 1, middle, half)
                                   : degree == 3 ? spread_of(wide, 3, middle, half)
                                                 : spread_of(wide, 5, middle, half);
      place_joint(model.joints[j], spread, frames_.data(), frames_[j]);
    }
  }

  void consider_all() {
    const Model& model = *model_;
    swept_.resize(model.body_count);
    for (int i = 0; i < model.mover_count; ++i) consider_still_anchors(model.movers[i]);
    for (int i = 0; i < model.live_pair_count; ++i) {
      const int index = model.live_pairs[i];
      const Pair& pair = model.pairs[index];
      if (const bool drifts = model.bodies[pair.anchor].drifts; drifts || pair.as_commanded) {
        if (drifting_ || !drifts) consider(index, 0, 0);
        continue;
      }
      const Swept &mover = swept_[pair.mover], &anchor = swept_[pair.anchor];
      const Vec<Lanes> between = mover.box.at - anchor.box.at;
      const Lanes apart = mover.radius + anchor.radius + (need_.of(model, index) + kFar);
      if (!(~exceeds(dot(between, between), apart * apart) & all_)) continue;
      keep_if_near(index, mover.box, anchor.box, reach_of_pair(model, pair, frames(), mover.box.at, clock_, with_tube_),
                   all_);
    }
  }

  void consider(int index, int first_open, int open_count) {
    const Pair& pair = model_->pairs[index];
    const Body &mover = model_->bodies[pair.mover], &anchor = model_->bodies[pair.anchor];
    const Pose<Lanes> box = place_body(mover, mover.box, frames(), clock_);
    keep_if_near(index, box, place_body(anchor, anchor.box, frames(), clock_),
                 reach_of_pair(*model_, pair, frames(), box.at, clock_, with_tube_), anchor.drifts ? drifting_ : all_,
                 first_open, open_count);
  }

  void meet(Encounter& out, const Candidate& candidate, int lane) const {
    set_up(out, *model_, model_->pairs[candidate.pair], frames(), candidate.reach,
           {clock_.middle[lane], clock_.half[lane]}, lane, with_tube_);
  }

  void meet_at_middle(Encounter& out, int pair, int lane) const {
    const Reach<Lanes> still{{widen<Lanes>(Point{}), widen<Lanes>(Point{})}, 0.0, 0.0, 0.0};
    set_up(out, *model_, model_->pairs[pair], frames(), still, {clock_.middle[lane], 0}, lane, false);
  }

  const Frame<Lanes>* frames() const { return frames_.data(); }
  // On the curve's clock; `phase` runs from -1 to 1 over the interval.
  double time(int lane, double phase) const { return time_[lane] + phase * clock_.half[lane]; }

 private:
  struct Swept {
    Pose<Lanes> box;
    Lanes radius;  // the body stays within this of the box's centre
  };

  void consider_still_anchors(const Mover& mover) {
    const Model& model = *model_;
    const Body& body = model.bodies[mover.body];
    Swept& swept = swept_[mover.body];
    swept.box = place_body(body, body.box, frames(), clock_);
    const Reach<Lanes> reach = reach_along(model, body.route, frames(), swept.box.at, body.tree.reach, with_tube_);
    const Vec<Lanes> shift = velocity_at(reach.sweep, swept.box.at);
    swept.radius = length(shift) + reach.slack + reach.tube + body.tree.reach;
    if (!mover.block_count) return;

    const Lanes grown = length(reach.sweep.turn) * body.tree.reach + reach.slack + reach.tube +
                        (need_.margin + need_.widest_margin + kFar);
    const Vec<Lanes> half =
        aligned_half(swept.box, body.tree.half) + magnitudes(shift) + Vec<Lanes>{grown, grown, grown};
    const Vec<Lanes> lows = swept.box.at - half, highs = swept.box.at + half;
    const Lanes low[3] = {least(lows.x), least(lows.y), least(lows.z)};
    const Lanes high[3] = {greatest(highs.x), greatest(highs.y), greatest(highs.z)};
    for (int b = 0; b < mover.block_count; ++b) {
      const StillBlock& block = model.blocks[mover.first_block + b];
      unsigned apart = 0;
      for (int k = 0; k < 3; ++k) apart |= exceeds(load(block.low[k]), high[k]) | exceeds(low[k], load(block.high[k]));
      for (unsigned near = ~apart & 0xff; near; near &= near - 1) {
        const int index = block.pair[__builtin_ctz(near)];
        if (index >= 0) keep_if_near(index, swept.box, model.bodies[model.pairs[index].anchor].box, reach, all_);
      }
    }
  }

  template <class A>
  void keep_if_near(int index, const Pose<Lanes>& mover, const Pose<A>& anchor, const Reach<Lanes>& reach,
                    unsigned lanes, int first_open = 0, int open_count = 0) {
    const Pair& pair = model_->pairs[index];
    const Point &mover_half = model_->bodies[pair.mover].tree.half,
                &anchor_half = model_->bodies[pair.anchor].tree.half;
    const double need = need_.of(*model_, index);
    Lanes gap = box_gap(mover, mover_half, reach, anchor, anchor_half, away_from<Lanes>(anchor, anchor_half, mover.at));
    if (!(~exceeds(gap, need + kFar) & lanes)) return;
    gap = greater_of(
        gap, box_gap(mover, mover_half, reach, anchor, anchor_half, -away_from<Lanes>(mover, mover_half, anchor.at)));
    const unsigned apart = exceeds(gap, need) & lanes;
    for (unsigned less = apart & exceeds(clearance, gap); less; less &= less - 1)
      clearance = lesser_of(clearance, gap[__builtin_ctz(less)]);
    if (apart != lanes) candidates.append() = {reach, index, lanes & ~apart, first_open, open_count};
  }

  const Model* model_ = nullptr;
  Need need_{};
  bool with_tube_ = false;
  unsigned all_ = 0, drifting_ = 0;
  Lanes time_;
  Clock<Lanes> clock_;
  Buffer<Frame<Lanes>> frames_;
  Buffer<Swept> swept_;
};

// The direction that last parted each pair. It usually parts the pair in the next interval too, at the first try.
class Directions {
 public:
  Directions() {
    for (int& pair : pairs_) pair = -1;
  }
  NodePair roots(const Encounter& e, int pair) const {
    return pairs_[pair % kSlots] == pair ? from_earlier(e, {0, 0, directions_[pair % kSlots]}) : roots_of(e);
  }
  void keep(const Encounter& e, int pair, const Point& direction) {
    pairs_[pair % kSlots] = pair, directions_[pair % kSlots] = for_later(e, {0, 0, direction}).direction;
  }

 private:
  static constexpr int kSlots = 127;
  int pairs_[kSlots];
  Point directions_[kSlots];
};

}  // namespace armtd::ARMTD_BUILD
