<?xml version="1.0"?>
<!-- The left arm of an OpenArm 1.0, from its published dimensions, with no hand, no masses and no
     shapes. At zero it hangs straight down. -->
<robot name="openarm">
  <link name="base"/>

  <joint name="joint1" type="revolute">
    <parent link="base"/><child link="link1"/>
    <origin xyz="0 0.0935 0.698"/><axis xyz="0 1 0"/>
    <limit lower="-3.49" upper="1.39" velocity="2" effort="40"/>
  </joint>
  <link name="link1"/>

  <joint name="joint2" type="revolute">
    <parent link="link1"/><child link="link2"/>
    <origin xyz="0 0.06 0"/><axis xyz="-1 0 0"/>
    <limit lower="-3.31" upper="0.17" velocity="2" effort="40"/>
  </joint>
  <link name="link2"/>

  <joint name="joint3" type="revolute">
    <parent link="link2"/><child link="link3"/>
    <origin xyz="0 0 -0.06625"/><axis xyz="0 0 -1"/>
    <limit lower="-1.57" upper="1.57" velocity="2" effort="27"/>
  </joint>
  <link name="link3"/>

  <joint name="joint4" type="revolute">
    <parent link="link3"/><child link="link4"/>
    <origin xyz="0 0 -0.15375"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="2.44" velocity="2" effort="27"/>
  </joint>
  <link name="link4"/>

  <joint name="joint5" type="revolute">
    <parent link="link4"/><child link="link5"/>
    <origin xyz="0 0 -0.0955"/><axis xyz="0 0 -1"/>
    <limit lower="-1.57" upper="1.57" velocity="3" effort="7"/>
  </joint>
  <link name="link5"/>

  <joint name="joint6" type="revolute">
    <parent link="link5"/><child link="link6"/>
    <origin xyz="0 0 -0.1205"/><axis xyz="1 0 0"/>
    <limit lower="-0.78" upper="0.78" velocity="3" effort="7"/>
  </joint>
  <link name="link6"/>

  <joint name="joint7" type="revolute">
    <parent link="link6"/><child link="link7"/>
    <origin xyz="0 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-1.57" upper="1.57" velocity="3" effort="7"/>
  </joint>
  <link name="link7"/>

  <joint name="tool_mount" type="fixed">
    <parent link="link7"/><child link="tool"/>
    <origin xyz="0 0 -0.1" rpy="3.14159 0 0"/>
  </joint>
  <link name="tool"/>
</robot>
