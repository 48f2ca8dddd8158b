<?xml version="1.0"?>
<!-- The Koch 1.1's joints, from its published dimensions, with no masses and no shapes. At zero the
     upper arm stands up, and the rest points along x. The ranges are cautious guesses. -->
<robot name="koch">
  <link name="base"/>

  <joint name="shoulder_pan" type="revolute">
    <parent link="base"/><child link="turret"/>
    <origin xyz="0 0 0.0411"/><axis xyz="0 0 1"/>
    <limit lower="-2.8" upper="2.8" velocity="3" effort="1.4"/>
  </joint>
  <link name="turret"/>

  <joint name="shoulder_lift" type="revolute">
    <parent link="turret"/><child link="upper_arm"/>
    <origin xyz="0 0 0.0153"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.5" velocity="3" effort="1.4"/>
  </joint>
  <link name="upper_arm"/>

  <joint name="elbow_flex" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0.0149 0 0.1084"/><axis xyz="0 1 0"/>
    <limit lower="-1.4" upper="1.4" velocity="3" effort="0.5"/>
  </joint>
  <link name="forearm"/>

  <joint name="wrist_flex" type="revolute">
    <parent link="forearm"/><child link="wrist"/>
    <origin xyz="0.1005 0 0.0026"/><axis xyz="0 1 0"/>
    <limit lower="-1.6" upper="1.6" velocity="3" effort="0.5"/>
  </joint>
  <link name="wrist"/>

  <joint name="wrist_roll" type="revolute">
    <parent link="wrist"/><child link="hand"/>
    <origin xyz="0.0448 0 0"/><axis xyz="1 0 0"/>
    <limit lower="-2.8" upper="2.8" velocity="3" effort="0.5"/>
  </joint>
  <link name="hand"/>

  <joint name="gripper" type="revolute">
    <parent link="hand"/><child link="jaw"/>
    <origin xyz="0.0133 0 0.0074"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="1.2" velocity="3" effort="0.5"/>
  </joint>
  <link name="jaw"/>

  <joint name="tool_mount" type="fixed">
    <parent link="hand"/><child link="tool"/>
    <origin xyz="0.065 0 -0.008" rpy="0 1.5708 0"/>
  </joint>
  <link name="tool"/>
</robot>
