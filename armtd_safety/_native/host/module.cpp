// The Python face of the kernel; _kernel.pyi documents it. Each call that may take a while releases the GIL.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <atomic>
#include <numeric>
#include <string>

#include "../core/reach.hpp"
#include "../core/survey.hpp"
#include "arrays.hpp"
#include "assembly.hpp"
#include "bind_envelope.hpp"
#include "engines.hpp"
#include "image.hpp"
#include "peaks.hpp"

namespace armtd::python {

void bind_constraints(nb::module_& m);

namespace {

using namespace scalar;
using Maybe = std::optional<Table>;
using Margins = std::optional<Row>;

std::atomic<const Engine*> chosen{engines().front()};

void use_build(const std::string& name) {
  const auto found = std::find_if(engines().begin(), engines().end(), [&](const Engine* e) { return name == e->name; });
  require(found != engines().end(), "this processor cannot run that build");
  chosen = *found;
}

CoverTree mesh_tree(const Table& vertices, const In<int, 2>& triangles) {
  require(triangles.shape(1) == 3, "triangles need three columns");
  const std::vector<Point> points = points_of(vertices);
  std::vector<Triangle> faces(triangles.shape(0));
  for (size_t i = 0; i < triangles.size(); ++i) {
    const int vertex = faces[i / 3][i % 3] = triangles.data()[i];
    require(vertex >= 0 && size_t(vertex) < points.size(), "a triangle's vertex is out of range");
  }
  nb::gil_scoped_release unlocked;
  return cover_mesh(points, faces);
}

CoverTree cloud_tree(const Table& centres, const Row& sizes, bool cubes) {
  require(sizes.size() == centres.shape(0), "each point needs a size");
  std::vector<double> checked(sizes.size());
  std::transform(sizes.data(), sizes.data() + sizes.size(), checked.begin(), length_of);
  const std::vector<Point> points = points_of(centres);
  nb::gil_scoped_release unlocked;
  return cover_cloud(points, checked, cubes);
}

int index_of(double value) {
  require(std::abs(value) < 1e9, "an index is out of range");
  return int(value);
}

void assemble(Assembly* self, int columns, const Table& joints, const std::vector<std::shared_ptr<CoverTree>>& trees,
              const Table& bodies, const In<int, 2>& pairs, const Row& required) {
  require(joints.shape(1) == 21 && bodies.shape(1) == 19 && bodies.shape(0) == trees.size(), "a table has the wrong shape");
  require(pairs.shape(1) == 2 && pairs.shape(0) == required.size(), "each pair needs two bodies and a distance");
  std::vector<JointSpec> joint_specs;
  for (const double *row = finite(joints, 1e6), *end = row + joints.size(); row != end; row += 21)
    joint_specs.push_back({index_of(row[0]), index_of(row[1]), row[2] != 0, pose_at(row + 3), point_at(row + 15), row[18], row[19], row[20]});
  std::vector<BodySpec> body_specs;
  for (const double *row = finite(bodies), *end = row + bodies.size(); row != end; row += 19)
    body_specs.push_back({trees[body_specs.size()], index_of(row[0]), pose_at(row + 1), row[13] != 0, point_at(row + 14), row[17], row[18]});
  std::vector<PairSpec> pair_specs(required.size());
  for (size_t i = 0; i < pair_specs.size(); ++i)
    pair_specs[i] = {pairs.data()[2 * i], pairs.data()[2 * i + 1], length_of(required.data()[i])};
  new (self) Assembly(columns, joint_specs, body_specs, pair_specs);
}

const double* margins_of(const Model& model, const Margins& margins) {
  if (!margins) return nullptr;
  require(int(margins->size()) == model.pair_count, "give one margin for each pair");
  bool fine = true;
  for (int i = 0; i < model.pair_count; ++i) fine &= (margins->data()[i] >= 0) & (margins->data()[i] <= 1e6);
  require(fine, "a margin must be between 0 and 1e6");
  return margins->data();
}

Curve curve_for(const Model& model, const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations) {
  require(int(positions.shape(1)) == model.columns, "give one column for each joint");
  return curve_of(times, positions, velocities, accelerations);
}

// Without a start time the curve has no clock.
double clock_of(std::optional<double> start_time) {
  require(std::abs(start_time.value_or(0)) <= 1e13, "the start time must be finite");
  return start_time.value_or(0);
}

auto prove(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations,
           std::optional<double> start_time, const Margins& margins, double margin, double give_up, long long work, bool seek,
           bool explain) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  const Demand demand{margins_of(self.model(), margins), length_of(margin), length_of(give_up), clock_of(start_time),
                      start_time.has_value(), false, seek, work, explain};
  nb::gil_scoped_release unlocked;
  const Verdict v = chosen.load()->prove(self.model(), curve, demand);
  return std::make_tuple(int(v.finding), v.clearance, v.pair, v.time, std::make_tuple(v.point.x, v.point.y, v.point.z));
}

// `bounds` has a row of lower and a row of upper positions.
bool prove_edge(const Model& model, const double* from, const double* to, const double* bounds, const Demand& demand) {
  const int columns = model.columns;
  double positions[2 * kMaxJoints];
  for (int i = 0; i < columns; ++i) {
    positions[i] = from[i], positions[columns + i] = to[i];
    if (!(from[i] >= bounds[i] && to[i] >= bounds[i] && from[i] <= bounds[columns + i] && to[i] <= bounds[columns + i])) return false;
  }
  const double times[2] = {0, 1};
  return chosen.load()->prove(model, {times, positions, nullptr, nullptr, 2, columns}, demand).finding == Finding::kClear;
}

bool edge_is_free(const Assembly& self, const Row& from, const Row& to, const Table& bounds, const Margins& margins,
                  double margin, double give_up, long long work) {
  const int columns = self.model().columns;
  require(int(from.size()) == columns && int(to.size()) == columns && int(bounds.size()) >= 2 * columns, "give one position for each joint");
  const Demand demand{margins_of(self.model(), margins), length_of(margin), length_of(give_up), 0, false, true, false, work};
  nb::gil_scoped_release unlocked;
  return prove_edge(self.model(), from.data(), to.data(), bounds.data(), demand);
}

std::vector<bool> edges_are_free(const Assembly& self, const Table& from, const Table& to, const Table& bounds, double margin,
                                 double give_up, long long work) {
  const size_t columns = self.model().columns;
  require(from.shape(1) == columns && to.shape(1) == columns && to.size() == from.size() && bounds.size() >= 2 * columns,
          "give one position for each joint, at both ends of each edge");
  const Demand demand{nullptr, length_of(margin), length_of(give_up), 0, false, true, false, work};
  nb::gil_scoped_release unlocked;
  std::vector<bool> free;
  for (size_t at = 0; at < from.size(); at += columns) free.push_back(prove_edge(self.model(), from.data() + at, to.data() + at, bounds.data(), demand));
  return free;
}

std::vector<bool> curves_are_clear(const Assembly& self, const std::vector<std::tuple<Row, Table, Maybe, Maybe, std::optional<double>>>& curves,
                                   double margin, double give_up, long long work) {
  nb::gil_scoped_release unlocked;
  std::vector<bool> clear;
  for (const auto& [times, positions, velocities, accelerations, start_time] : curves) {
    const Demand demand{nullptr, length_of(margin), length_of(give_up), clock_of(start_time), start_time.has_value(), false, false, work};
    const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
    clear.push_back(chosen.load()->prove(self.model(), curve, demand).finding == Finding::kClear);
  }
  return clear;
}

// `parts[i]` equal intervals of segment i; with no `parts`, the instant of each point.
std::vector<Interval> intervals_of(const Curve& curve, const std::vector<int>& parts) {
  std::vector<Interval> intervals;
  for (int i = 0; parts.empty() && i < curve.count; ++i) intervals.push_back({i, 0, 0});
  require(parts.empty() || int(parts.size()) == segment_count(curve), "give a number of parts for each segment");
  for (int segment = 0; segment < int(parts.size()); ++segment) {
    require(parts[segment] >= 0 && parts[segment] <= 4096, "a segment has at most 4096 parts");
    for (int i = 0; i < parts[segment]; ++i) intervals.push_back({segment, (i + 0.5) / parts[segment], 0.5 / parts[segment]});
  }
  return intervals;
}

Out contacts(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations,
             std::optional<double> start_time, const std::vector<int>& parts, const Margins& margins, double within, double rough) {
  const Curve curve = curve_for(self.model(), times, positions, velocities, accelerations);
  for (int i = 0; i < segment_count(curve); ++i)
    require(size_of_segment(self.model(), curve, i).bound <= kCurveRange, "the curve is out of range");
  const std::vector<Interval> intervals = intervals_of(curve, parts);
  struct Sink { std::vector<double> rows; int columns; } sink{{}, curve.columns};
  const auto emit = [](void* to, double time, int pair, const Contact& c, const double* gradient) {
    Sink& own = *static_cast<Sink*>(to);
    own.rows.insert(own.rows.end(), {time, double(pair), c.distance, c.point.x, c.point.y, c.point.z});
    own.rows.insert(own.rows.end(), gradient, gradient + own.columns);
  };
  const ContactQuery query{intervals.data(), int(intervals.size()), length_of(within), length_of(rough),
                           margins_of(self.model(), margins), clock_of(start_time), start_time.has_value(), emit, &sink};
  {
    nb::gil_scoped_release unlocked;
    chosen.load()->contacts(self.model(), curve, query);
  }
  return to_numpy(std::move(sink.rows), 6 + curve.columns);
}

Out reach_boxes(const Assembly& self, const Row& times, const Table& positions, const Maybe& velocities,
                const Maybe& accelerations, const std::vector<int>& parts) {
  const Model& model = self.model();
  const Curve curve = curve_for(model, times, positions, velocities, accelerations);
  std::vector<Frame<double>> frames(model.joint_count);
  std::vector<double> rows;
  for (const Interval& interval : intervals_of(curve, parts)) {
    const double span = span_of(curve, interval.segment), middle = curve.times[interval.segment] + span * interval.middle;
    for (int j = 0; j < model.joint_count; ++j) {
      double terms[kMaxTerms] = {};
      hermite_terms(curve, interval.segment, span, model.joints[j].column, terms);
      place_joint(model.joints[j], spread_of(terms, degree_of(curve), interval.middle, interval.half), frames.data(), frames[j]);
    }
    for (int i = 0; i < model.mover_count; ++i) {
      const Body& body = model.bodies[model.movers[i].body];
      const Pose<double> b = compose(frames[body.frame].pose, body.box);
      const Point half = swept_half(b, body.tree.half, reach_along(model, body.route, frames.data(), b.at, body.tree.reach, true));
      rows.insert(rows.end(), {double(model.movers[i].body), middle - span * interval.half, middle + span * interval.half,
                               2 * half.x, 2 * half.y, 2 * half.z, b.x.x, b.y.x, b.z.x, b.at.x, b.x.y, b.y.y, b.z.y, b.at.y,
                               b.x.z, b.y.z, b.z.z, b.at.z, 0, 0, 0, 1});
    }
  }
  return to_numpy(std::move(rows), 22);
}

const double* limits_of(const Curve& curve, const Table& limits) {
  require(limits.shape(0) == 5 && int(limits.shape(1)) == curve.columns, "limits need five rows, and a column for each joint");
  for (int i = 0; i < 5 * curve.columns; ++i) {
    const double limit = limits.data()[i];
    require(i < curve.columns ? limit < kHuge : limit > (i < 2 * curve.columns ? -kHuge : 1e-30), "a limit is NaN or not positive");
  }
  return limits.data();
}

auto peaks(const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations, const Table& limits) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  const double* rows = limits_of(curve, limits);
  Peaks found{{{0}, {1}, {1}, {1}}};  // what stays within its limit need not be measured
  for (int segment = 0; segment < segment_count(curve); ++segment) cover_segment(found, curve, segment, rows);
  std::vector<std::tuple<double, double, int, double>> out;
  for (const Peak& peak : found) out.emplace_back(peak.value, peak.time, peak.column, peak.sign);
  return out;
}

// The most that one of the chosen columns changes from one point to the next.
double longest_step(const Table& positions, const In<bool, 1>& chosen_columns) {
  const size_t columns = positions.shape(1);
  require(chosen_columns.size() == columns, "choose for each column");
  const double* q = finite(positions);
  double longest = 0;
  for (size_t column = 0; column < columns; ++column)
    for (size_t i = column + columns; chosen_columns.data()[column] && i < positions.size(); i += columns)
      longest = std::max(longest, std::abs(q[i] - q[i - columns]));
  return longest;
}

Out loads(const Row& times, const Table& positions, const Maybe& velocities, const Maybe& accelerations, const Table& limits) {
  const Curve curve = curve_of(times, positions, velocities, accelerations);
  const double* rows = limits_of(curve, limits);
  std::vector<double> out;
  for (int segment = 0; segment < segment_count(curve); ++segment) {
    Peaks found{{{kHuge}, {0}, {0}, {0}}};
    cover_segment(found, curve, segment, rows);
    out.insert(out.end(), {found[1].value, found[2].value, found[3].value});
  }
  return to_numpy(std::move(out), 3);
}

}  // namespace
}  // namespace armtd::python

NB_MODULE(_kernel, m) {
  using namespace armtd;
  using namespace armtd::python;
  using namespace nb::literals;
  nb::set_leak_warnings(false);  // robots that live until exit keep their trees

  m.def("builds", [] {
    std::vector<std::string> names;
    for (const Engine* engine : engines()) names.push_back(engine->name);
    return names;
  });
  m.def("use_build", use_build);
  bind_envelope(m);

  nb::class_<CoverTree>(m, "CoverTree")
      .def_static("box", [](double x, double y, double z) { return cover_box({length_of(x) / 2, length_of(y) / 2, length_of(z) / 2}); })
      .def_static("round", [](double radius, double length, bool cone) { return cover_round(length_of(radius), length_of(length), cone); })
      .def_static("plane", cover_plane)
      .def_static("mesh", mesh_tree)
      .def_static("cloud", cloud_tree)
      .def_prop_ro("shell_count", [](const CoverTree& tree) { return tree.shells.size(); });

  const auto velocities = "velocities"_a.none(), accelerations = "accelerations"_a.none();
  const auto start_time = "start_time"_a.none(), margins = "margins"_a.none();
  nb::class_<Assembly>(m, "Assembly")
      .def("__init__", assemble)
      .def("image", [](const Assembly& self) {
        const Image image(self);
        return std::make_tuple(nb::bytes(image.bytes.data(), image.bytes.size()), image.pointers);
      })
      .def("prove", prove, "times"_a, "positions"_a, velocities, accelerations, start_time, margins, "margin"_a, "give_up"_a, "work"_a, "seek"_a, "explain"_a = false)
      .def("edge_is_free", edge_is_free, "start"_a, "end"_a, "bounds"_a, margins, "margin"_a, "give_up"_a, "work"_a)
      .def("edges_are_free", edges_are_free)
      .def("curves_are_clear", curves_are_clear)
      .def("contacts", contacts, "times"_a, "positions"_a, velocities, accelerations, start_time, "parts"_a, margins, "within"_a, "rough"_a)
      .def("reach_boxes", reach_boxes, "times"_a, "positions"_a, velocities, accelerations, "parts"_a);
  bind_constraints(m);
  m.def("peaks", peaks, "times"_a, "positions"_a, velocities, accelerations, "limits"_a);
  m.def("longest_step", longest_step);
  m.def("loads", loads, "times"_a, "positions"_a, velocities, accelerations, "limits"_a);
}
