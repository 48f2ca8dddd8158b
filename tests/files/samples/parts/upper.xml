<mujoco>
  <body name="upper" pos="0.2 0 0">
    <joint name="épaule" axis="0 1 0" pos="0 0.1 0" range="-1.5 2" ref="0.1"/>
    <geom type="capsule" fromto="0 0 0 0.3 0 0" size="0.03"/>
    <site name="tip" pos="0.3 0 0"/>
  </body>
</mujoco>
