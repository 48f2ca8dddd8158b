<?xml version="1.0"?>
<mujoco model="scène">
  <compiler angle="radian"/>
  <default><joint damping="0.1"/></default>
  <asset><model name="tool" file="parts/tool.xml"/></asset>
  <worldbody>
    <body name="base" pos="0 0 0.5">
      <geom size="0.1"/>
      <include file="parts/upper.xml"/>
      <body name="wrist" euler="0 0.5 0">
        <joint name="slide" type="slide" axis="1 0 0" range="0 0.1"/>
        <geom type="box" size="0.1 0.02 0.02"/>
        <attach model="tool" body="tool" prefix="left_"/>
        <replicate count="2" offset="0 0.1 0"><site name="pad"/></replicate>
      </body>
    </body>
  </worldbody>
  <equality><joint joint1="slide" joint2="épaule" polycoef="0.01 0.02 0 0 0"/></equality>
  <actuator><motor joint="épaule" gear="3" ctrlrange="-2 2"/></actuator>
</mujoco>
