<?xml version="1.0"?>
<!-- Réglé à la main. -->
<group_gains>
  <control_strategy>3</control_strategy>
  <position>
    <kp>12.5</kp>
    <ki>nan</ki>
    <max_target>inf</max_target>
    <d_on_error>true</d_on_error>
  </position>
</group_gains>
