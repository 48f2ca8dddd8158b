<robot name="chain">
<link name="link0"/>
<link name="link1"></link>
<joint name="swing" type="revolute"><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="2" effort="30"/><origin xyz="0.2 0 0"/><parent link="link0"/><child link="link1"/></joint>
<link name="link2"></link>
<joint name="slide" type="prismatic"><limit lower="0" upper="0.1"/><origin xyz="0.2 0 0"/><parent link="link1"/><child link="link2"/></joint>
<link name="link3"></link>
<joint name="spin" type="revolute"><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="2" effort="30"/><origin xyz="0.2 0 0"/><parent link="link2"/><child link="link3"/></joint>
</robot>
