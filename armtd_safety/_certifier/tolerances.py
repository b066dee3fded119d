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
#: Convex tests after which the proof of one segment gives up, and refuses.
WORK_PER_SEGMENT = 2_000_000
