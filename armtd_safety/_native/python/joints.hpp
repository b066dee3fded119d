// The table of moving joints, as it comes from Python.
#pragma once

#include "../proof/host/assembly.hpp"
#include "arrays.hpp"

namespace armtd::python {

inline std::vector<JointSpec> joint_specs_of(const Table& joints, int columns) {
  require(columns > 0 && columns <= kMaxJoints && joints.shape(0) <= kMaxJoints,
          "between 1 and 64 joints can move at once");
  require(joints.shape(1) == 21, "a joint has 21 numbers");
  std::vector<JointSpec> specs;
  for (const double *row = finite(joints, 1e6), *end = row + joints.size(); row != end; row += 21) {
    require(row[0] >= -1 && row[0] < double(specs.size()) && row[1] >= 0 && row[1] < columns,
            "a joint needs a column, and must come after its parent");
    specs.push_back(
        {int(row[0]), int(row[1]), row[2] != 0, pose_at(row + 3), point_at(row + 15), row[18], row[19], row[20]});
  }
  return specs;
}

}  // namespace armtd::python
