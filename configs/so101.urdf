<?xml version="1.0"?>
<!-- The SO-101's joints, from its published dimensions, with no masses and no shapes. At zero each
     joint is in the middle of its range: the upper arm stands up, and the rest points along x. -->
<robot name="so101">
  <link name="base"/>

  <joint name="shoulder_pan" type="revolute">
    <parent link="base"/><child link="turret"/>
    <origin xyz="0.0388 0 0.0624"/><axis xyz="0 0 -1"/>
    <limit lower="-1.91" upper="1.91" velocity="3" effort="1.9"/>
  </joint>
  <link name="turret"/>

  <joint name="shoulder_lift" type="revolute">
    <parent link="turret"/><child link="upper_arm"/>
    <origin xyz="0.0304 0 0.0542"/><axis xyz="0 1 0"/>
    <limit lower="-1.74" upper="1.74" velocity="3" effort="1.9"/>
  </joint>
  <link name="upper_arm"/>

  <joint name="elbow_flex" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0.028 0 0.1126"/><axis xyz="0 1 0"/>
    <limit lower="-1.69" upper="1.69" velocity="3" effort="1.9"/>
  </joint>
  <link name="forearm"/>

  <joint name="wrist_flex" type="revolute">
    <parent link="forearm"/><child link="wrist"/>
    <origin xyz="0.1349 0 0.0052"/><axis xyz="0 1 0"/>
    <limit lower="-1.65" upper="1.65" velocity="3" effort="1.9"/>
  </joint>
  <link name="wrist"/>

  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/><child link="hand"/>
    <origin xyz="0.0611 0 0"/><axis xyz="-1 0 0"/>
    <limit lower="-2.74" upper="2.84" velocity="3" effort="1.9"/>
  </joint>
  <link name="hand"/>

  <joint name="gripper" type="revolute">
    <parent link="hand"/><child link="jaw"/>
    <origin xyz="0.0234 0.0178 0.0211"/><axis xyz="0 -1 0"/>
    <limit lower="-0.17" upper="1.74" velocity="3" effort="1.9"/>
  </joint>
  <link name="jaw"/>

  <joint name="tool_mount" type="fixed">
    <parent link="hand"/><child link="tool"/>
    <origin xyz="0.0982 0 -0.0079" rpy="0 1.5708 0"/>
  </joint>
  <link name="tool"/>
</robot>
