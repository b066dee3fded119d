<library path="armtd_moveit">
  <class name="armtd_moveit/SafetyFilter" type="armtd_moveit::SafetyFilter"
         base_class_type="planning_interface::PlanningResponseAdapter">
    <description>
      Has the armtd node prove, retime or replace each plan, and fails the plan otherwise.
      List it after retiming and before ValidateSolution.
    </description>
  </class>
</library>
