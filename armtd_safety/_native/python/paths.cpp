// The search for waypoints, for Python; _motion/paths.py documents it.
#include <nanobind/stl/function.h>

#include "../planning/paths/shorten.hpp"
#include "../planning/paths/trees.hpp"
#include "reach_sets.hpp"
#include "rows.hpp"

namespace armtd::python {
namespace {

using namespace paths;

Out table_of(const Path& path) {
  Numbers flat;
  for (const Numbers& q : path) flat.insert(flat.end(), q.begin(), q.end());
  return to_numpy(std::move(flat), path[0].size());
}

void build_space(Space* self, const Assembly& assembly, const Table& joints, const Row& margins, const In<bool, 1>& own,
                 double preferred_clearance, double seconds, double margin, double give_up, long long work,
                 decltype(Problem::holds_between) holds_between, decltype(Problem::project) project) {
  const Model& model = assembly.model();
  const Path rows = rows_of(joints, model.columns);
  require(rows.size() == 7 && int(margins.size()) == model.pair_count && own.size() == margins.size(),
          "a table has the wrong shape");
  for (int j = 0; j < model.columns; ++j)
    require(rows[2][j] <= rows[3][j] && std::min({rows[4][j], rows[5][j], rows[6][j]}) > 0, "a limit makes no sense");
  const Demand demand = demand_of(model, {}, margin, give_up, work);
  new (self) Space({rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6],
                    Numbers(finite(margins), margins.data() + margins.size()),
                    std::vector<bool>(own.data(), own.data() + own.size()), length_of(preferred_clearance), seconds,
                    demand, std::move(holds_between), std::move(project)},
                   model, *chosen.load(), *contact_search(chosen.load()->name));
}

void build_trees(SlidingTrees* self, Space& space, const Table& joints, unsigned long long seed) {
  const Path rows = rows_of(joints, space.size);
  require(rows.size() == 3, "give the goal, and the lowest and the highest target");
  new (self) SlidingTrees(space, rows[0], rows[1], rows[2], seed);
}

std::optional<Out> search_on(SlidingTrees& trees, int targets) {
  const std::optional<Path> path = (nb::gil_scoped_release(), trees.search(targets));
  return path ? std::optional(table_of(*path)) : std::nullopt;
}

Out shortened(Space& space, const Table& waypoints) {
  Path path = rows_of(waypoints, space.size);
  require(path.size() > 1, "a path needs two waypoints");
  path = (nb::gil_scoped_release(), shorten(space, path));
  return table_of(path);
}

}  // namespace

void bind_paths(nb::module_& m) {
  using namespace nb::literals;
  nb::class_<Space>(m, "PathSpace")
      .def("__init__", build_space, "assembly"_a, "joints"_a, "margins"_a, "own"_a, "preferred_clearance"_a,
           "seconds"_a, "margin"_a, "give_up"_a, "work"_a, "holds_between"_a.none(), "project"_a.none(),
           nb::keep_alive<1, 2>())
      .def("shorten", shortened);
  nb::class_<SlidingTrees>(m, "SlidingTrees")
      .def("__init__", build_trees, nb::keep_alive<1, 2>())
      .def("search", search_on);
}

}  // namespace armtd::python
