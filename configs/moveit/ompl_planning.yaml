# MoveIt's default OMPL pipeline with the filter in it. Add the marked line to every pipeline that you have.
planning_plugins:
  - ompl_interface/OMPLPlanner
request_adapters:
  - default_planning_request_adapters/ResolveConstraintFrames
  - default_planning_request_adapters/ValidateWorkspaceBounds
  - default_planning_request_adapters/CheckStartStateBounds
  - default_planning_request_adapters/CheckStartStateCollision
response_adapters:
  - default_planning_response_adapters/AddTimeOptimalParameterization
  - armtd_moveit/SafetyFilter  # <- after all that alters the trajectory, before ValidateSolution
  - default_planning_response_adapters/ValidateSolution
  - default_planning_response_adapters/DisplayMotionPath

# Optional. These are the defaults.
armtd:
  service: armtd/filter
  timeout: 30.0
  allow_replacement: true
