# ARMTD as published (Holmes et al., RSS 2020). docs/paper.md explains each value.
version: 1
method: paper
solver: ipopt
cost: waypoint
plan_time: 0.5            # t_plan, s
step_deadline: null       # the paper allows t_plan; with none, a result does not depend on the machine
preferred_clearance: 0.0

paper:
  brake_time: 0.5                          # t_f - t_plan, s
  time_step: 0.01                          # delta t, s
  speed_limit: 3.141592653589793           # pi rad/s, or the robot's own if lower
  acceleration_limit: 1.0471975511965976   # pi/3 rad/s^2, likewise
  range_per_speed: 0.3333333333333333      # r_a1, 1/s
  least_range: 0.1308996938995747          # r_a2 = pi/24 rad/s^2
  # The paper gives no values for these.
  lookahead: 0.3                           # rad from the arm to its waypoint
  generators: 24                           # n_red
  link_boxes: 8                            # most boxes that cover one moving shape
  obstacle_boxes: 32                       # most boxes that cover one fixed shape
