# The default profile. Copy it, keep the lines that you change, and pass the copy as --profile FILE.
version: 1

# What must be proven.
tracking_error: 0.0        # rad or m that a moving joint may stray: one bound, or {joint: bound, ...}
clearance: 0.0             # metres to keep from every obstacle
object_clearance: {}       # metres to keep from some: {id: metres, ...}
check_jerk: false

# How ARMTD plans.
method: default            # or paper
solver: daqp
cost: waypoint
plan_time: 0.2             # seconds for which a step holds its acceleration before it brakes
step_deadline: null        # seconds of wall-clock time for a step's solver; null is no deadline
preferred_clearance: 0.01  # metres beyond what is required, given up where the goal needs that
