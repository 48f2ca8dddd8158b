<?xml version="1.0"?>
<robot name="arm">
  <link name="base"/>
  <link name="upper">
    <inertial>
      <origin xyz="0.1 0 0" rpy="0 0.5 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.01" iyy="0.02" izz="0.02" ixy="1e-3"/>
    </inertial>
    <collision><geometry><box size="0.2 0.04 0.04"/></geometry></collision>
  </link>
  <link name="hand">
    <inertial><mass value="0.25"/><inertia ixx="0.001" iyy="0.001" izz="0.001"/></inertial>
    <collision><geometry><mesh filename="package://parts/hand.stl"/></geometry></collision>
  </link>
  <link name="finger"/>
  <joint name="épaule" type="revolute">
    <parent link="base"/>
    <child link="upper"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" velocity="2" effort="30"/>
    <dynamics damping="0.1" friction="0.05"/>
  </joint>
  <joint name="slide" type="prismatic">
    <origin xyz="0.25 0 -0.01"/>
    <parent link="upper"/>
    <child link="hand"/>
    <limit lower="0" upper="0.1" velocity="0.5" effort="100"/>
  </joint>
  <joint name="follower" type="continuous">
    <parent link="hand"/>
    <child link="finger"/>
    <mimic joint="slide" multiplier="-2" offset="0.1"/>
  </joint>
</robot>
