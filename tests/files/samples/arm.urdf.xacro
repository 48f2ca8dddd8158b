<?xml version="1.0"?>
<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find pièces)/limb.xacro"/>
  <xacro:arg name="side" default="côté"/>
  <xacro:property name="sizes" value="${xacro.load_yaml('sizes.yaml')}"/>
  <xacro:property name="long" value="true"/>
  <link name="base"/>
  <xacro:limb name="$(arg side)" length="${sizes.length}">
    <axis xyz="0 1 0"/>
  </xacro:limb>
  <xacro:if value="${long}">
    <xacro:limb name="${sizes.name}" length="0.5">
      <axis xyz="0 0 1"/>
    </xacro:limb>
  </xacro:if>
</robot>
