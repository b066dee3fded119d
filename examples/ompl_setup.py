"""Turn an OMPL SimpleSetup into a proven, timed trajectory. Run it from the repository's root."""

from ompl import base, geometric, util

from armtd_adapters.ompl import solve
from armtd_safety import Robot, SafetyFilter, Scene, Trajectory


def main():
    util.setLogLevel(util.LOG_WARN)
    robot = Robot.load("fetch")
    safety = SafetyFilter(robot, Scene.load("configs/demo/scene.yaml"))
    plan = Trajectory.load("configs/demo/plan.yaml")
    joints, size = plan.joint_names, len(plan.joint_names)

    # The setup that you already have.
    space = base.RealVectorStateSpace()
    for name in joints:
        space.addDimension(name, max(robot.joints[name].lower, -3.14), min(robot.joints[name].upper, 3.14))
    setup = geometric.SimpleSetup(space)
    start, goal = space.allocState(), space.allocState()
    start[0:size], goal[0:size] = plan.positions[0].tolist(), plan.positions[-1].tolist()
    setup.setStartAndGoalStates(start, goal)
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))

    # In place of setup.solve(). The setup has no state checker, so it gets the certifier's.
    result = solve(setup, safety, joints, seconds=30)
    if not result:
        raise SystemExit(result.reason)
    print(f"{result.outcome}: {result.trajectory.duration:.1f} s, certified: {result.certificate.certified}")


if __name__ == "__main__":
    main()
