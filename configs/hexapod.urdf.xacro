<?xml version="1.0"?>
<!-- A six-legged robot with three joints in each leg: 3 kg, 0.6 m across. It exists only in
     simulation, where its body is held in the air. At zero each thigh is level, and each shin
     points straight down. -->
<robot name="hexapod" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="body">
    <inertial>
      <mass value="1.5"/>
      <inertia ixx="0.0023" ixy="0" ixz="0" iyy="0.0087" iyz="0" izz="0.0106"/>
    </inertial>
    <collision>
      <geometry><box size="0.26 0.13 0.04"/></geometry>
    </collision>
  </link>

  <!-- A joint, and a rod that runs from it along x. -->
  <xacro:macro name="segment" params="joint parent child xyz rpy axis lower upper length mass">
    <joint name="${joint}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="5" effort="3"/>
    </joint>
    <link name="${child}">
      <inertial>
        <origin xyz="${length / 2} 0 0"/>
        <mass value="${mass}"/>
        <inertia ixx="${mass * 0.00005}" ixy="0" ixz="0" iyz="0"
                 iyy="${mass * length**2 / 12}" izz="${mass * length**2 / 12}"/>
      </inertial>
      <collision>
        <origin xyz="${length / 2} 0 0" rpy="0 ${pi / 2} 0"/>
        <geometry><cylinder radius="0.01" length="${length}"/></geometry>
      </collision>
    </link>
  </xacro:macro>

  <xacro:macro name="leg" params="name x y heading">
    <xacro:segment joint="${name}_swing" parent="body" child="${name}_hip"
                   xyz="${x} ${y} 0" rpy="0 0 ${radians(heading)}" axis="0 0 1"
                   lower="-0.8" upper="0.8" length="0.05" mass="0.08"/>
    <xacro:segment joint="${name}_lift" parent="${name}_hip" child="${name}_thigh"
                   xyz="0.05 0 0" rpy="0 0 0" axis="0 -1 0"
                   lower="-1.2" upper="1.4" length="0.12" mass="0.1"/>
    <xacro:segment joint="${name}_knee" parent="${name}_thigh" child="${name}_shin"
                   xyz="0.12 0 0" rpy="0 ${pi / 2} 0" axis="0 -1 0"
                   lower="-1.1" upper="1.4" length="0.16" mass="0.07"/>
    <joint name="${name}_sole" type="fixed">
      <parent link="${name}_shin"/>
      <child link="${name}_foot"/>
      <origin xyz="0.16 0 0"/>
    </joint>
    <link name="${name}_foot"/>
  </xacro:macro>

  <xacro:leg name="front_left" x="0.12" y="0.06" heading="45"/>
  <xacro:leg name="middle_left" x="0" y="0.08" heading="90"/>
  <xacro:leg name="rear_left" x="-0.12" y="0.06" heading="135"/>
  <xacro:leg name="front_right" x="0.12" y="-0.06" heading="-45"/>
  <xacro:leg name="middle_right" x="0" y="-0.08" heading="-90"/>
  <xacro:leg name="rear_right" x="-0.12" y="-0.06" heading="-135"/>
</robot>
