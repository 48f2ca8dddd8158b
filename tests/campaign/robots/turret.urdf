<robot name="turret">
  <link name="stand"/>
  <link name="table">
    <inertial>
      <origin xyz="0.05 0 0"/><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/>
    </inertial>
  </link>
  <joint name="pan" type="continuous">
    <parent link="stand"/><child link="table"/><origin xyz="0.1 0 0.05"/><axis xyz="0 0 1"/>
    <limit velocity="3" effort="30"/>
  </joint>
  <link name="boom">
    <inertial>
      <origin xyz="0.05 0 0"/><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/>
    </inertial>
  </link>
  <joint name="tilt" type="revolute">
    <parent link="table"/><child link="boom"/><origin xyz="0.1 0 0.05"/><axis xyz="0 1 0"/>
    <limit lower="-1.5" upper="1.5" velocity="2" effort="40"/>
  </joint>
  <link name="slide">
    <inertial>
      <origin xyz="0.05 0 0"/><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/>
    </inertial>
  </link>
  <joint name="reach" type="prismatic">
    <parent link="boom"/><child link="slide"/><origin xyz="0.1 0 0.05"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.3" velocity="0.4" effort="100"/>
  </joint>
  <link name="head">
    <inertial>
      <origin xyz="0.05 0 0"/><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/>
    </inertial>
  </link>
  <joint name="spin" type="continuous">
    <parent link="slide"/><child link="head"/><origin xyz="0.1 0 0.05"/><axis xyz="1 0 0"/>
    <limit velocity="6" effort="3"/>
  </joint>
</robot>
