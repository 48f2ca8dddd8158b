<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="limb" params="name length *axis">
    <link name="${name}_pièce"/>
    <joint name="${name}" type="continuous">
      <parent link="base"/>
      <child link="${name}_pièce"/>
      <origin xyz="${2 * length} 0 0"/>
      <xacro:insert_block name="axis"/>
    </joint>
  </xacro:macro>
</robot>
