<?xml version="1.0"?>
<!-- A six-joint desk arm with a spherical wrist and a parallel gripper: 4.3 kg, 0.7 m of reach.
     It exists only in simulation. At zero, every link points straight up. -->
<robot name="desk_arm">
  <link name="pedestal">
    <inertial>
      <origin xyz="0 0 0.035"/>
      <mass value="1.2"/>
      <inertia ixx="0.0016" ixy="0" ixz="0" iyy="0.0016" iyz="0" izz="0.0022"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.035"/>
      <geometry><cylinder radius="0.06" length="0.07"/></geometry>
    </collision>
  </link>

  <joint name="base" type="revolute">
    <parent link="pedestal"/>
    <child link="turret"/>
    <origin xyz="0 0 0.07"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="2.5" effort="20"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0 0.03"/>
      <mass value="0.7"/>
      <inertia ixx="0.00056" ixy="0" ixz="0" iyy="0.00056" iyz="0" izz="0.00071"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.045" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.06"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.7" upper="1.7" velocity="2.5" effort="30"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.14"/>
      <mass value="0.9"/>
      <inertia ixx="0.0061" ixy="0" ixz="0" iyy="0.0061" iyz="0" izz="0.00046"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.14"/>
      <geometry><cylinder radius="0.032" length="0.28"/></geometry>
    </collision>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.28"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.4" upper="2.4" velocity="3" effort="20"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0 0 0.07"/>
      <mass value="0.55"/>
      <inertia ixx="0.001" ixy="0" ixz="0" iyy="0.001" iyz="0" izz="0.00022"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.07"/>
      <geometry><cylinder radius="0.028" length="0.14"/></geometry>
    </collision>
  </link>

  <joint name="forearm_roll" type="revolute">
    <parent link="forearm"/>
    <child link="wrist_housing"/>
    <origin xyz="0 0 0.14"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.9" upper="2.9" velocity="4" effort="6"/>
  </joint>
  <link name="wrist_housing">
    <inertial>
      <origin xyz="0 0 0.06"/>
      <mass value="0.35"/>
      <inertia ixx="0.00047" ixy="0" ixz="0" iyy="0.00047" iyz="0" izz="0.00011"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.025" length="0.12"/></geometry>
    </collision>
  </link>

  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist_housing"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.12"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" velocity="4" effort="6"/>
  </joint>
  <link name="wrist">
    <inertial>
      <origin xyz="0 0 0.025"/>
      <mass value="0.25"/>
      <inertia ixx="8.8e-05" ixy="0" ixz="0" iyy="8.8e-05" iyz="0" izz="7.2e-05"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.024" length="0.05"/></geometry>
    </collision>
  </link>

  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/>
    <child link="palm"/>
    <origin xyz="0 0 0.05"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1" upper="3.1" velocity="4" effort="3"/>
  </joint>
  <link name="palm">
    <inertial>
      <origin xyz="0 0 0.02"/>
      <mass value="0.27"/>
      <inertia ixx="0.00011" ixy="0" ixz="0" iyy="0.00011" iyz="0" izz="0.00016"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.034" length="0.04"/></geometry>
    </collision>
  </link>

  <joint name="gripper" type="prismatic">
    <parent link="palm"/>
    <child link="left_finger"/>
    <origin xyz="0 0.005 0.04"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.035" velocity="0.08" effort="40"/>
  </joint>
  <link name="left_finger">
    <inertial>
      <origin xyz="0 0 0.03"/>
      <mass value="0.04"/>
      <inertia ixx="1.2e-05" ixy="0" ixz="0" iyy="1.3e-05" iyz="0" izz="1.7e-06"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><box size="0.02 0.01 0.06"/></geometry>
    </collision>
  </link>

  <joint name="gripper_mirror" type="prismatic">
    <parent link="palm"/>
    <child link="right_finger"/>
    <origin xyz="0 -0.005 0.04"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.035" velocity="0.08" effort="40"/>
    <mimic joint="gripper"/>
  </joint>
  <link name="right_finger">
    <inertial>
      <origin xyz="0 0 0.03"/>
      <mass value="0.04"/>
      <inertia ixx="1.2e-05" ixy="0" ixz="0" iyy="1.3e-05" iyz="0" izz="1.7e-06"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><box size="0.02 0.01 0.06"/></geometry>
    </collision>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="palm"/>
    <child link="tool"/>
    <origin xyz="0 0 0.09"/>
  </joint>
  <link name="tool"/>
</robot>
