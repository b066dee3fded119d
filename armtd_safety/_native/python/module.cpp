// The Python face of the kernel; _kernel.pyi documents it. Each call that may take a while releases the GIL.
#include "assembly.hpp"
#include "builds.hpp"
#include "limits.hpp"
#include "trees.hpp"

namespace armtd::python {
void bind_constraints(nb::module_& m);
void bind_dynamics(nb::module_& m);
void bind_following(nb::module_& m);
void bind_paths(nb::module_& m);
void bind_planning(nb::module_& m);
void bind_slowing(nb::module_& m);
}  // namespace armtd::python

NB_MODULE(_kernel, m) {
  using namespace armtd::python;
  nb::set_leak_warnings(false);  // robots that live until exit keep their trees
  bind_builds(m);
  bind_trees(m);
  bind_assembly(m);
  bind_limits(m);
  bind_constraints(m);
  bind_dynamics(m);
  bind_following(m);
  bind_paths(m);
  bind_planning(m);
  bind_slowing(m);
}
