#include "robot_identity.hpp"

#include <srdfdom/srdf_writer.h>

#include <cmath>
#include <limits>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>

#include "refusal.hpp"

namespace armtd_moveit {
namespace {

std::string escaped(const std::string& text) {
  std::string out;
  for (const char c : text) {
    out += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '\'' ? "&apos;" : std::string(1, c);
  }
  return out;
}

std::ostream& operator<<(std::ostream& out, const urdf::Vector3& v) { return out << v.x << ' ' << v.y << ' ' << v.z; }

/// urdfdom's getRPY snaps pitches within 4 mrad of a right angle. Taking the yaw out first is exact for any pitch.
void writeOrigin(std::ostream& out, const urdf::Pose& pose) {
  const urdf::Rotation& q = pose.rotation;
  const Eigen::Matrix3d whole = Eigen::Quaterniond(q.w, q.x, q.y, q.z).normalized().toRotationMatrix();
  const double yaw = std::atan2(whole(1, 0), whole(0, 0));
  const Eigen::Matrix3d rest = Eigen::AngleAxisd(-yaw, Eigen::Vector3d::UnitZ()).toRotationMatrix() * whole;
  const urdf::Vector3 rpy(std::atan2(-rest(1, 2), rest(1, 1)), std::atan2(-rest(2, 0), rest(0, 0)), yaw);
  out << "<origin xyz='" << pose.position << "' rpy='" << rpy << "'/>";
}

void writeShape(std::ostream& out, const urdf::Geometry* shape, const std::string& link) {
  if (const auto* box = dynamic_cast<const urdf::Box*>(shape)) {
    out << "<box size='" << box->dim << "'/>";
  } else if (const auto* sphere = dynamic_cast<const urdf::Sphere*>(shape)) {
    out << "<sphere radius='" << sphere->radius << "'/>";
  } else if (const auto* cylinder = dynamic_cast<const urdf::Cylinder*>(shape)) {
    out << "<cylinder radius='" << cylinder->radius << "' length='" << cylinder->length << "'/>";
  } else if (const auto* mesh = dynamic_cast<const urdf::Mesh*>(shape)) {
    out << "<mesh filename='" << escaped(mesh->filename) << "' scale='" << mesh->scale << "'/>";
  } else {
    throw Refusal(ErrorCodes::FAILURE, "link '" + link + "' has a collision shape of an unknown kind");
  }
}

void writeLink(std::ostream& out, const urdf::Link& link) {
  out << "<link name='" << escaped(link.name) << "'>";
  for (const auto& collision : link.collision_array) {
    out << "<collision>";
    writeOrigin(out, collision->origin);
    out << "<geometry>";
    writeShape(out, collision->geometry.get(), link.name);
    out << "</geometry></collision>";
  }
  out << "</link>\n";
}

const char* typeOf(const urdf::Joint& joint) {
  switch (joint.type) {
    case urdf::Joint::REVOLUTE:
      return "revolute";
    case urdf::Joint::CONTINUOUS:
      return "continuous";
    case urdf::Joint::PRISMATIC:
      return "prismatic";
    case urdf::Joint::FLOATING:
      return "floating";
    case urdf::Joint::PLANAR:
      return "planar";
    case urdf::Joint::FIXED:
      return "fixed";
    default:
      throw Refusal(ErrorCodes::FAILURE, "joint '" + joint.name + "' is of an unknown type");
  }
}

void writeJoint(std::ostream& out, const urdf::Joint& joint) {
  out << "<joint name='" << escaped(joint.name) << "' type='" << typeOf(joint) << "'><parent link='"
      << escaped(joint.parent_link_name) << "'/><child link='" << escaped(joint.child_link_name) << "'/>";
  writeOrigin(out, joint.parent_to_joint_origin_transform);
  if (joint.type != urdf::Joint::FIXED && joint.type != urdf::Joint::FLOATING) {
    out << "<axis xyz='" << joint.axis << "'/>";
  }
  if (const auto& limits = joint.limits) {
    out << "<limit lower='" << limits->lower << "' upper='" << limits->upper << "' velocity='" << limits->velocity
        << "' effort='" << limits->effort << "'/>";
  }
  if (const auto& mimic = joint.mimic) {
    out << "<mimic joint='" << escaped(mimic->joint_name) << "' multiplier='" << mimic->multiplier << "' offset='"
        << mimic->offset << "'/>";
  }
  out << "</joint>\n";
}

/// Kinematics and collision geometry only. urdfdom's own exporter rounds to six digits and is deprecated.
std::string urdfText(const urdf::ModelInterface& robot) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(std::numeric_limits<double>::max_digits10);
  out << "<robot name='" << escaped(robot.getName()) << "'>\n";
  for (const auto& [name, link] : robot.links_) {
    writeLink(out, *link);
  }
  for (const auto& [name, joint] : robot.joints_) {
    writeJoint(out, *joint);
  }
  out << "</robot>\n";
  return out.str();
}

}  // namespace

armtd_msgs::msg::RobotIdentity describeRobot(const moveit::core::RobotModel& model) {
  armtd_msgs::msg::RobotIdentity identity;
  identity.name = model.getName();
  identity.planning_frame = model.getModelFrame();
  identity.urdf = urdfText(*model.getURDF());

  srdf::SRDFWriter srdf;
  srdf.initModel(*model.getURDF(), *model.getSRDF());
  identity.srdf = srdf.getSRDFString();

  for (const moveit::core::JointModel* joint : model.getActiveJointModels()) {
    if (joint->getVariableCount() == 1) {
      identity.joint_limits.push_back(joint->getVariableBoundsMsg().front());
    }
  }
  return identity;
}

}  // namespace armtd_moveit
