<library path="replay_planner">
  <class name="armtd_tests/Replay" type="armtd_tests::Replay" base_class_type="planning_interface::PlannerManager">
    <description>Returns the plan stored in the file that the request's planner_id names.</description>
  </class>
</library>
