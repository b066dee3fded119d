<?xml version="1.0"?>
<!-- The Fetch mobile manipulator, with its real names, kinematics and limits.
     Boxes and cylinders enclose each real link, so a motion that is clear here is clear on the robot.
     The inertias are estimates: about the real mass of each link, spread evenly through those shapes. -->
<robot name="fetch">
  <link name="base_link">
    <inertial><origin xyz="-0.01 0 0.176"/><mass value="70"/><inertia ixx="2.18" ixy="-0.0000033" ixz="0.0622" iyy="2.17" iyz="0.0000963" izz="2.87"/></inertial>
    <collision><origin xyz="-0.0043 0.0001 0.0159"/><geometry><cylinder radius="0.2745" length="0.0322"/></geometry></collision>
    <collision><origin xyz="-0.0007 0 0.1464"/><geometry><cylinder radius="0.2874" length="0.2297"/></geometry></collision>
    <collision><origin xyz="-0.243 0 0.2825"/><geometry><box size="0.0803 0.4073 0.0435"/></geometry></collision>
    <collision><origin xyz="-0.0764 0 0.2825"/><geometry><box size="0.2541 0.5287 0.0435"/></geometry></collision>
    <collision><origin xyz="-0.0006 0 0.3315"/><geometry><cylinder radius="0.2874" length="0.0555"/></geometry></collision>
  </link>

  <joint name="r_wheel_joint" type="continuous">
    <parent link="base_link"/><child link="r_wheel_link"/>
    <origin xyz="0.0012914 -0.18738 0.055325"/>
    <axis xyz="0 1 0"/><limit velocity="17.4" effort="8.85"/>
  </joint>
  <link name="r_wheel_link">
    <inertial><origin xyz="0 0 0"/><mass value="4.4"/><inertia ixx="0.00701" ixy="0" ixz="0" iyy="0.00808" iyz="0" izz="0.00701"/></inertial>
    <collision><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0606" length="0.09"/></geometry></collision>
  </link>

  <joint name="l_wheel_joint" type="continuous">
    <parent link="base_link"/><child link="l_wheel_link"/>
    <origin xyz="0.0012914 0.18738 0.055325"/>
    <axis xyz="0 1 0"/><limit velocity="17.4" effort="8.85"/>
  </joint>
  <link name="l_wheel_link">
    <inertial><origin xyz="0 0 0"/><mass value="4.4"/><inertia ixx="0.00701" ixy="0" ixz="0" iyy="0.00808" iyz="0" izz="0.00701"/></inertial>
    <collision><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.0606" length="0.09"/></geometry></collision>
  </link>

  <joint name="torso_lift_joint" type="prismatic">
    <parent link="base_link"/><child link="torso_lift_link"/>
    <origin xyz="-0.086875 0 0.37743"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.38615" velocity="0.1" effort="450"/>
  </joint>
  <link name="torso_lift_link">
    <inertial><origin xyz="-0.06 0 0.315"/><mass value="11"/><inertia ixx="0.393" ixy="0.000366" ixz="-0.00497" iyy="0.359" iyz="-0.00023" izz="0.15"/></inertial>
    <collision><origin xyz="-0.1523 -0.1407 0.2912"/><geometry><box size="0.0169 0.028 0.5259"/></geometry></collision>
    <collision><origin xyz="-0.0571 -0.1489 0.0664"/><geometry><box size="0.1746 0.0444 0.0763"/></geometry></collision>
    <collision><origin xyz="-0.0621 -0.1489 0.3321"/><geometry><box size="0.1647 0.0444 0.4563"/></geometry></collision>
    <collision><origin xyz="-0.0656 -0.1414 0.58"/><geometry><box size="0.1507 0.0295 0.0404"/></geometry></collision>
    <collision><origin xyz="-0.0693 0.0076 0.0664"/><geometry><box size="0.2324 0.2695 0.0763"/></geometry></collision>
    <collision><origin xyz="-0.0645 0.1565 0.0664"/><geometry><box size="0.1753 0.0292 0.0763"/></geometry></collision>
    <collision><origin xyz="-0.0718 -0.1045 0.3536"/><geometry><box size="0.2139 0.0455 0.4992"/></geometry></collision>
    <collision><origin xyz="-0.0741 0.0004 0.3321"/><geometry><box size="0.2227 0.1653 0.4563"/></geometry></collision>
    <collision><origin xyz="0.0371 0.0011 0.1419"/><geometry><box size="0.0007 0.0397 0.0758"/></geometry></collision>
    <collision><origin xyz="0.057 0 0.2569"/><geometry><box size="0.0405 0.1045 0.1511"/></geometry></collision>
    <collision><origin xyz="0.1243 0 0.2416"/><geometry><box size="0.0951 0.1045 0.1205"/></geometry></collision>
    <collision><origin xyz="0.0372 -0.0003 0.4016"/><geometry><box size="0.001 0.0465 0.1392"/></geometry></collision>
    <collision><origin xyz="0.0568 0 0.5155"/><geometry><box size="0.0402 0.1587 0.0895"/></geometry></collision>
    <collision><origin xyz="-0.0155 0.0004 0.5815"/><geometry><box size="0.2977 0.1653 0.0435"/></geometry></collision>
    <collision><origin xyz="-0.0717 0.0976 0.3527"/><geometry><box size="0.2136 0.0302 0.4975"/></geometry></collision>
    <collision><origin xyz="-0.0702 0.1273 0.3527"/><geometry><box size="0.1945 0.0302 0.4975"/></geometry></collision>
    <collision><origin xyz="-0.0696 0.1565 0.3454"/><geometry><box size="0.165 0.0292 0.4828"/></geometry></collision>
  </link>

  <joint name="head_pan_joint" type="revolute">
    <parent link="torso_lift_link"/><child link="head_pan_link"/>
    <origin xyz="0.053125 0 0.603001417713939"/>
    <axis xyz="0 0 1"/><limit lower="-1.57" upper="1.57" velocity="1.57" effort="0.32"/>
  </joint>
  <link name="head_pan_link">
    <inertial><origin xyz="0.054 0 0.052"/><mass value="2.3"/><inertia ixx="0.0168" ixy="0" ixz="-0.00104" iyy="0.0181" iyz="0" izz="0.0302"/></inertial>
    <collision><origin xyz="-0.1153 0 0.0336"/><geometry><box size="0.0198 0.1337 0.0634"/></geometry></collision>
    <collision><origin xyz="-0.0955 0 0.0357"/><geometry><box size="0.0208 0.1827 0.074"/></geometry></collision>
    <collision><origin xyz="-0.0752 0 0.0384"/><geometry><box size="0.0207 0.2153 0.0833"/></geometry></collision>
    <collision><origin xyz="-0.0549 0 0.0421"/><geometry><box size="0.0208 0.2448 0.0907"/></geometry></collision>
    <collision><origin xyz="0.0497 0 0"/><geometry><box size="0.1894 0.2569 0.0065"/></geometry></collision>
    <collision><origin xyz="-0.0347 0 0.0488"/><geometry><box size="0.0208 0.2684 0.092"/></geometry></collision>
    <collision><origin xyz="0.0772 0 0.0099"/><geometry><box size="0.2039 0.2842 0.0144"/></geometry></collision>
    <collision><origin xyz="0.0865 0 0.0585"/><geometry><box size="0.2225 0.2865 0.0837"/></geometry></collision>
    <collision><origin xyz="0.0842 0 0.1066"/><geometry><box size="0.1876 0.2835 0.0134"/></geometry></collision>
  </link>

  <joint name="head_tilt_joint" type="revolute">
    <parent link="head_pan_link"/><child link="head_tilt_link"/>
    <origin xyz="0.14253 0 0.057999"/>
    <axis xyz="0 1 0"/><limit lower="-0.76" upper="1.45" velocity="1.57" effort="0.68"/>
  </joint>
  <link name="head_tilt_link">
    <inertial><origin xyz="0.002 0 0.001"/><mass value="0.9"/><inertia ixx="0.00413" ixy="0" ixz="-0.0000448" iyy="0.00165" iyz="0" izz="0.00414"/></inertial>
    <collision><origin xyz="-0.0485 0 0"/><geometry><box size="0.0135 0.209 0.0715"/></geometry></collision>
    <collision><origin xyz="-0.035 0 0"/><geometry><box size="0.0145 0.2095 0.095"/></geometry></collision>
    <collision><origin xyz="0.007 0 0"/><geometry><box size="0.0704 0.2104 0.1105"/></geometry></collision>
    <collision><origin xyz="0.0485 0 0.0099"/><geometry><box size="0.0135 0.209 0.0908"/></geometry></collision>
  </link>

  <joint name="head_camera_joint" type="fixed">
    <parent link="head_tilt_link"/><child link="head_camera_link"/>
    <origin xyz="0.055 0 0.0225"/>
  </joint>
  <link name="head_camera_link"/>

  <joint name="head_camera_rgb_joint" type="fixed">
    <parent link="head_camera_link"/><child link="head_camera_rgb_frame"/>
    <origin xyz="0 0.02 0"/>
  </joint>
  <link name="head_camera_rgb_frame"/>

  <joint name="head_camera_rgb_optical_joint" type="fixed">
    <parent link="head_camera_rgb_frame"/><child link="head_camera_rgb_optical_frame"/>
    <origin xyz="0 0 0" rpy="-1.57079632679 0 -1.57079632679"/>
  </joint>
  <link name="head_camera_rgb_optical_frame"/>

  <joint name="head_camera_depth_joint" type="fixed">
    <parent link="head_camera_link"/><child link="head_camera_depth_frame"/>
    <origin xyz="0 0.045 0"/>
  </joint>
  <link name="head_camera_depth_frame"/>

  <joint name="head_camera_depth_optical_joint" type="fixed">
    <parent link="head_camera_depth_frame"/><child link="head_camera_depth_optical_frame"/>
    <origin xyz="0 0 0" rpy="-1.57079632679 0 -1.57079632679"/>
  </joint>
  <link name="head_camera_depth_optical_frame"/>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="torso_lift_link"/><child link="shoulder_pan_link"/>
    <origin xyz="0.119525 0 0.34858"/>
    <axis xyz="0 0 1"/><limit lower="-1.6056" upper="1.6056" velocity="1.256" effort="33.82"/>
  </joint>
  <link name="shoulder_pan_link">
    <inertial><origin xyz="0.058 -0.017 0.034"/><mass value="2.6"/><inertia ixx="0.00774" ixy="0.00145" ixz="-0.00214" iyy="0.0141" iyz="0.000706" izz="0.0117"/></inertial>
    <collision><origin xyz="0.0539 -0.067 0.0352"/><geometry><box size="0.0761 0.0156 0.1304"/></geometry></collision>
    <collision><origin xyz="-0.038 -0.0046 0.0101"/><geometry><box size="0.0285 0.0835 0.1167"/></geometry></collision>
    <collision><origin xyz="0.0338 -0.0113 0.0154"/><geometry><box size="0.1162 0.0969 0.1274"/></geometry></collision>
    <collision><origin xyz="0.0098 0.0445 0.0066"/><geometry><box size="0.0932 0.0156 0.1097"/></geometry></collision>
    <collision><origin xyz="0.0392 -0.0171 0.0895"/><geometry><box size="0.1055 0.0853 0.0218"/></geometry></collision>
    <collision><origin xyz="0.1062 -0.0243 0.0377"/><geometry><box size="0.0295 0.1009 0.1255"/></geometry></collision>
    <collision><origin xyz="0.1351 -0.0288 0.0461"/><geometry><box size="0.0294 0.0919 0.1086"/></geometry></collision>
    <collision><origin xyz="0.1635 -0.0334 0.0547"/><geometry><box size="0.0284 0.0828 0.0916"/></geometry></collision>
    <collision><origin xyz="0.0219 -0.0286 0.1067"/><geometry><box size="0.0244 0.052 0.0136"/></geometry></collision>
    <collision><origin xyz="0.098 -0.0316 0.1103"/><geometry><box size="0.1288 0.0863 0.0208"/></geometry></collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_pan_link"/><child link="shoulder_lift_link"/>
    <origin xyz="0.117 0 0.0599999999999999"/>
    <axis xyz="0 1 0"/><limit lower="-1.221" upper="1.518" velocity="1.454" effort="131.76"/>
  </joint>
  <link name="shoulder_lift_link">
    <inertial><origin xyz="0.059 0.016 0"/><mass value="2.7"/><inertia ixx="0.00541" ixy="0.0013" ixz="0" iyy="0.0136" iyz="0" izz="0.0134"/></inertial>
    <collision><origin xyz="-0.0459 0.0307 0"/><geometry><box size="0.0288 0.0801 0.1018"/></geometry></collision>
    <collision><origin xyz="0.1049 -0.0447 0"/><geometry><box size="0.0783 0.0151 0.0725"/></geometry></collision>
    <collision><origin xyz="0.0781 -0.0297 0"/><geometry><box size="0.1319 0.0161 0.0952"/></geometry></collision>
    <collision><origin xyz="0.0268 0.0243 0"/><geometry><box size="0.1175 0.0929 0.1198"/></geometry></collision>
    <collision><origin xyz="0.1145 0.0217 0"/><geometry><box size="0.059 0.0877 0.1124"/></geometry></collision>
    <collision><origin xyz="0.1579 0.0033 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0556" length="0.0287"/></geometry></collision>
  </link>

  <joint name="upperarm_roll_joint" type="continuous">
    <parent link="shoulder_lift_link"/><child link="upperarm_roll_link"/>
    <origin xyz="0.219 0 0"/>
    <axis xyz="1 0 0"/><limit velocity="1.571" effort="76.94"/>
  </joint>
  <link name="upperarm_roll_link">
    <inertial><origin xyz="0.064 -0.015 0"/><mass value="2.3"/><inertia ixx="0.00412" ixy="0.00127" ixz="0" iyy="0.0115" iyz="0" izz="0.0116"/></inertial>
    <collision><origin xyz="-0.0338 -0.0029 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0552" length="0.0289"/></geometry></collision>
    <collision><origin xyz="-0.0049 -0.0058 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0581" length="0.0299"/></geometry></collision>
    <collision><origin xyz="0.0244 -0.0068 0"/><geometry><box size="0.0299 0.1145 0.1045"/></geometry></collision>
    <collision><origin xyz="0.0979 -0.0243 0"/><geometry><box size="0.118 0.0929 0.1045"/></geometry></collision>
    <collision><origin xyz="0.1708 -0.0302 0"/><geometry><box size="0.0289 0.0812 0.0929"/></geometry></collision>
    <collision><origin xyz="0.0538 0.032 0"/><geometry><box size="0.0299 0.0209 0.0901"/></geometry></collision>
    <collision><origin xyz="0.0911 0.028 0"/><geometry><box size="0.0456 0.0128 0.0816"/></geometry></collision>
  </link>

  <joint name="elbow_flex_joint" type="revolute">
    <parent link="upperarm_roll_link"/><child link="elbow_flex_link"/>
    <origin xyz="0.133 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-2.251" upper="2.251" velocity="1.521" effort="66.18"/>
  </joint>
  <link name="elbow_flex_link">
    <inertial><origin xyz="0.062 0.015 0"/><mass value="2.1"/><inertia ixx="0.00383" ixy="0.00102" ixz="0" iyy="0.00924" iyz="0" izz="0.00954"/></inertial>
    <collision><origin xyz="-0.0388 0.0317 0"/><geometry><box size="0.027 0.0781 0.091"/></geometry></collision>
    <collision><origin xyz="0.1022 -0.0447 0"/><geometry><box size="0.0752 0.0151 0.0726"/></geometry></collision>
    <collision><origin xyz="0.079 -0.0297 0"/><geometry><box size="0.1215 0.0161 0.0946"/></geometry></collision>
    <collision><origin xyz="0.0295 0.0243 0"/><geometry><box size="0.1105 0.0929 0.1044"/></geometry></collision>
    <collision><origin xyz="0.112 0.0212 0"/><geometry><box size="0.0555 0.0866 0.1045"/></geometry></collision>
    <collision><origin xyz="0.1527 0.0027 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.055" length="0.027"/></geometry></collision>
  </link>

  <joint name="forearm_roll_joint" type="continuous">
    <parent link="elbow_flex_link"/><child link="forearm_roll_link"/>
    <origin xyz="0.197 0 0"/>
    <axis xyz="1 0 0"/><limit velocity="1.571" effort="29.35"/>
  </joint>
  <link name="forearm_roll_link">
    <inertial><origin xyz="0.058 -0.028 0"/><mass value="1.7"/><inertia ixx="0.00356" ixy="0.00166" ixz="0" iyy="0.0066" iyz="0" izz="0.00717"/></inertial>
    <collision><origin xyz="-0.0193 -0.0053 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0576" length="0.0259"/></geometry></collision>
    <collision><origin xyz="0.0065 -0.0089 0"/><geometry><box size="0.0268 0.1223 0.1045"/></geometry></collision>
    <collision><origin xyz="0.0328 -0.0171 0"/><geometry><box size="0.0268 0.1219 0.1045"/></geometry></collision>
    <collision><origin xyz="0.0591 -0.0288 0"/><geometry><box size="0.0268 0.1127 0.1045"/></geometry></collision>
    <collision><origin xyz="0.1117 -0.0522 0"/><geometry><box size="0.0794 0.07 0.1045"/></geometry></collision>
    <collision><origin xyz="0.1638 -0.0626 0"/><geometry><box size="0.0258 0.0492 0.0895"/></geometry></collision>
    <collision><origin xyz="0.0854 -0.0033 0"/><geometry><box size="0.0268 0.0288 0.0984"/></geometry></collision>
    <collision><origin xyz="0.1082 -0.0115 0"/><geometry><box size="0.0198 0.0125 0.0753"/></geometry></collision>
  </link>

  <joint name="wrist_flex_joint" type="revolute">
    <parent link="forearm_roll_link"/><child link="wrist_flex_link"/>
    <origin xyz="0.1245 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-2.16" upper="2.16" velocity="2.268" effort="25.7"/>
  </joint>
  <link name="wrist_flex_link">
    <inertial><origin xyz="0.032 0.006 0"/><mass value="1.7"/><inertia ixx="0.00349" ixy="0.0000719" ixz="0" iyy="0.00525" iyz="0" izz="0.0058"/></inertial>
    <collision><origin xyz="-0.0418 0.0065 0"/><geometry><box size="0.0209 0.1215 0.0829"/></geometry></collision>
    <collision><origin xyz="0.0322 0.0065 0"/><geometry><box size="0.1284 0.1215 0.1045"/></geometry></collision>
    <collision><origin xyz="0.1063 0.0009 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0565" length="0.0208"/></geometry></collision>
  </link>

  <joint name="wrist_roll_joint" type="continuous">
    <parent link="wrist_flex_link"/><child link="wrist_roll_link"/>
    <origin xyz="0.1385 0 0"/>
    <axis xyz="1 0 0"/><limit velocity="2.268" effort="7.36"/>
  </joint>
  <link name="wrist_roll_link">
    <inertial><origin xyz="-0.002 0 0"/><mass value="0.14"/><inertia ixx="0.000191" ixy="0" ixz="0" iyy="0.000117" iyz="0" izz="0.000117"/></inertial>
    <collision><origin xyz="-0.0017 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.0523" length="0.0431"/></geometry></collision>
  </link>

  <joint name="gripper_axis" type="fixed">
    <parent link="wrist_roll_link"/><child link="gripper_link"/>
    <origin xyz="0.16645 0 0"/>
  </joint>
  <link name="gripper_link">
    <inertial><origin xyz="-0.094 0 0.001"/><mass value="1.5"/><inertia ixx="0.00273" ixy="0" ixz="-0.0000318" iyy="0.00262" iyz="0" izz="0.00382"/></inertial>
    <collision><origin xyz="-0.1077 0 -0.0374"/><geometry><box size="0.0906 0.093 0.0054"/></geometry></collision>
    <collision><origin xyz="-0.093 0 0.0023"/><geometry><box size="0.1224 0.1265 0.075"/></geometry></collision>
  </link>

  <joint name="r_gripper_finger_joint" type="prismatic">
    <parent link="gripper_link"/><child link="r_gripper_finger_link"/>
    <origin xyz="0 0.015425 0"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="0.05" velocity="0.05" effort="60"/>
  </joint>
  <link name="r_gripper_finger_link">
    <inertial><origin xyz="0.001 -0.009 0"/><mass value="0.08"/><inertia ixx="0.0000062" ixy="0" ixz="0" iyy="0.0000291" iyz="0" izz="0.0000258"/></inertial>
    <collision><origin xyz="0.001 -0.0086 0"/><geometry><box size="0.0604 0.0148 0.0268"/></geometry></collision>
  </link>

  <joint name="l_gripper_finger_joint" type="prismatic">
    <parent link="gripper_link"/><child link="l_gripper_finger_link"/>
    <origin xyz="0 -0.015425 0"/>
    <axis xyz="0 -1 0"/><limit lower="0" upper="0.05" velocity="0.05" effort="60"/>
  </joint>
  <link name="l_gripper_finger_link">
    <inertial><origin xyz="0.001 0.009 0"/><mass value="0.08"/><inertia ixx="0.0000062" ixy="0" ixz="0" iyy="0.0000291" iyz="0" izz="0.0000258"/></inertial>
    <collision><origin xyz="0.001 0.0086 0"/><geometry><box size="0.0604 0.0148 0.0268"/></geometry></collision>
  </link>

  <joint name="bellows_joint" type="prismatic">
    <parent link="torso_lift_link"/><child link="bellows_link"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 -1"/><limit lower="0" upper="0.4" velocity="0.1" effort="5"/>
  </joint>
  <link name="bellows_link">
    <inertial><origin xyz="0.005 0 -0.135"/><mass value="0.17"/><inertia ixx="0.00279" ixy="0" ixz="0" iyy="0.0016" iyz="0" izz="0.00135"/></inertial>
    <collision><origin xyz="0.005 0 -0.1349"/><geometry><box size="0.0769 0.2992 0.3273"/></geometry></collision>
  </link>

  <joint name="bellows_joint2" type="fixed">
    <parent link="torso_lift_link"/><child link="bellows_link2"/>
    <origin xyz="0 0 0"/>
  </joint>
  <link name="bellows_link2">
    <inertial><origin xyz="0.005 0 -0.135"/><mass value="0.17"/><inertia ixx="0.00279" ixy="0" ixz="0" iyy="0.0016" iyz="0" izz="0.00135"/></inertial>
    <collision><origin xyz="0.005 0 -0.1349"/><geometry><box size="0.0769 0.2992 0.3273"/></geometry></collision>
  </link>

  <joint name="estop_joint" type="fixed">
    <parent link="base_link"/><child link="estop_link"/>
    <origin xyz="-0.12465 0.23892 0.31127" rpy="1.5708 0 0"/>
  </joint>
  <link name="estop_link">
    <inertial><origin xyz="0.002 -0.005 0.008"/><mass value="0.01"/><inertia ixx="0.0000025" ixy="0" ixz="0" iyy="0.0000027" iyz="0.0000003" izz="0.0000024"/></inertial>
    <collision><origin xyz="0.002 -0.0048 0.0084" rpy="0.5236 0 0"/><geometry><box size="0.0392 0.0333 0.044"/></geometry></collision>
  </link>

  <joint name="laser_joint" type="fixed">
    <parent link="base_link"/><child link="laser_link"/>
    <origin xyz="0.235 0 0.2878" rpy="3.14159265359 0 0"/>
  </joint>
  <link name="laser_link">
    <inertial><origin xyz="-0.009 0 0.048"/><mass value="0.01"/><inertia ixx="0.000002" ixy="0" ixz="0.0000012" iyy="0.0000056" iyz="0" izz="0.0000061"/></inertial>
    <collision><origin xyz="-0.009 0 0.0484" rpy="0 0.2618 0"/><geometry><box size="0.0792 0.0382 0.0224"/></geometry></collision>
  </link>

  <joint name="torso_fixed_joint" type="fixed">
    <parent link="base_link"/><child link="torso_fixed_link"/>
    <origin xyz="-0.086875 0 0.377425"/>
  </joint>
  <link name="torso_fixed_link">
    <inertial><origin xyz="-0.098 0 0.212"/><mass value="13"/><inertia ixx="0.332" ixy="0" ixz="0" iyy="0.251" iyz="0" izz="0.12"/></inertial>
    <collision><origin xyz="-0.1601 0 0.2124"/><geometry><box size="0.0168 0.2311 0.4624"/></geometry></collision>
    <collision><origin xyz="-0.092 0 0.2124"/><geometry><box size="0.1205 0.3111 0.4624"/></geometry></collision>
  </link>
</robot>
