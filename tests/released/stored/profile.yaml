version: 1
tracking_error: 0.002
clearance: 0.001
object_clearance: {shelf: 0.003}
plan_time: 0.25
