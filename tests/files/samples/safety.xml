<?xml version="1.0"?>
<!-- Réglé à la main. -->
<group_safety version="1.0.0">
  <mstop><strategy>motor_off</strategy></mstop>
  <position>
    <limit_strategy>spring motor_hold</limit_strategy>
    <min_limit>-1.5 -inf</min_limit>
    <max_limit>1.75 nan</max_limit>
  </position>
</group_safety>
