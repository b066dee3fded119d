"""Refuse a plan that hits a shelf between two clear points, and replace it. Run it from the repository's root."""

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory

safety = SafetyFilter(Robot.load("fetch"), Scene.load("configs/demo/scene.yaml"))
plan = Trajectory.load("configs/demo/plan.yaml")

for violation in safety.certify(plan).violations:
    print(f"refused: {violation}")

result = safety.filter(plan)
if not result:
    raise SystemExit(result.reason)
print(
    f"{result.outcome}: {result.trajectory.duration:.1f} s, at least {result.certificate.clearance * 1e3:.1f} mm clear"
)
