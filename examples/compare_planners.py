"""Give one request to several planners, your own among them. Run it from the repository's root."""

from armtd_safety import Request, Robot, SafetyFilter, Scene, hookimpl


def lift_over(query):
    """Raise the shoulder, swing across and lower it again, by the least lift that is proven free."""
    shoulder = query.joint_names.index("shoulder_lift_joint")
    for lift in (0.2, 0.4, 0.6, 0.8):
        up, down = query.start.copy(), query.goal.copy()
        up[shoulder] -= lift
        down[shoulder] -= lift
        if all(query.is_free_between(a, b) for a, b in ((query.start, up), (up, down), (down, query.goal))):
            return [query.start, up, down, query.goal]
    return None


@hookimpl
def armtd_planners():
    return {"lift_over": lift_over}


safety = SafetyFilter(Robot.load("fetch"), Scene.load("configs/demo/scene.yaml"), plugins=[armtd_planners])
request = Request.load("configs/demo/request.yaml")
for planner in ("auto", "ompl:RRTstar", "end_effector_rrt_star", "chomp", "straight_line", "lift_over"):
    result = safety.plan(request, planner=planner)
    motion = f"{result.trajectory.duration:.1f} s" if result else "-"
    print(f"{planner:22} {result.outcome:9} {motion:6} {result.reason}")
