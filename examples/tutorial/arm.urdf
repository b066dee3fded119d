<!-- A small arm as makers often ship one: no SRDF, and no acceleration limits. -->
<robot name="arm">
  <link name="base">
    <collision><origin xyz="0 0 0.15"/><geometry><cylinder radius="0.08" length="0.3"/></geometry></collision>
  </link>
  <link name="turret">
    <collision><geometry><sphere radius="0.07"/></geometry></collision>
  </link>
  <link name="upper_arm">
    <collision><origin xyz="0.22 0 0"/><geometry><box size="0.36 0.06 0.06"/></geometry></collision>
  </link>
  <link name="forearm">
    <collision><origin xyz="0.17 0 0"/><geometry><box size="0.36 0.05 0.05"/></geometry></collision>
  </link>
  <link name="tool"/>
  <joint name="pan" type="revolute">
    <parent link="base"/><child link="turret"/><origin xyz="0 0 0.36"/><axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" velocity="2" effort="60"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1" velocity="2" effort="60"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0.4 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" velocity="2" effort="30"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="forearm"/><child link="tool"/><origin xyz="0.35 0 0"/>
  </joint>
</robot>
