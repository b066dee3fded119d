"""Every tolerance of the proof. docs/guarantee.md publishes them."""

#: rad or m past a position limit that count as sensor noise.
POSITION_NOISE = 1e-5
#: Relative excess of velocity, acceleration and jerk that rounding times to nanoseconds may cause.
RATE_EXCESS = 1e-6
#: rad/s or m/s that count as rest at the first and last point.
REST_SPEED = 1e-2
#: rad or m by which a trajectory's first point may differ from the start state of its request.
START_OFFSET = 1e-2
#: Metres of clearance under which the proof may give up, and refuse.
TOO_CLOSE = 1e-4
#: Within this share of a tool speed or an effort limit, the proof may give up and refuse.
NEAR_LIMIT = 1e-4
#: Metres by which a pair that recovers may come nearer than it is at the start.
RECOVERY_SLACK = 3e-4
#: Convex tests after which the proof of one segment gives up, and refuses.
WORK_PER_SEGMENT = 2_000_000
#: rad or m past a joint path constraint that count as rounding, so that a tolerance of 0 can lock a joint.
JOINT_CONSTRAINT_NOISE = 1e-9

# Each stage keeps a margin wider than the next one's margin and point of giving up together, and all lie under
# TOO_CLOSE. So a step along a proven edge can be proven, and so can a motion made of proven steps.
EDGE_MARGIN, EDGE_GIVE_UP = 0.5 * TOO_CLOSE, 0.2 * TOO_CLOSE
STEP_MARGIN, STEP_GIVE_UP = 0.3 * TOO_CLOSE, 0.1 * TOO_CLOSE
GIVE_UP = 0.2 * TOO_CLOSE
