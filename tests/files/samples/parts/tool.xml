<mujoco>
  <worldbody>
    <body name="tool" pos="0.1 0 0">
      <joint name="mèche" axis="1 0 0"/>
      <geom size="0.02"/>
    </body>
  </worldbody>
</mujoco>
