// Which build of the kernel the process uses.
#pragma once

#include <algorithm>
#include <atomic>
#include <string>

#include "../proof/host/engines.hpp"
#include "arrays.hpp"

namespace armtd::python {

inline std::atomic<const Engine*> chosen{engines().front()};

inline void use_build(const std::string& name) {
  const auto found = std::find_if(engines().begin(), engines().end(), [&](const Engine* e) { return name == e->name; });
  require(found != engines().end(), "this processor cannot run that build");
  chosen = *found;
}

inline void bind_builds(nb::module_& m) {
  m.def("builds", [] {
    std::vector<std::string> names;
    for (const Engine* engine : engines()) names.push_back(engine->name);
    return names;
  });
  m.def("use_build", use_build);
}

}  // namespace armtd::python
