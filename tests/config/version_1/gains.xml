<group_gains><control_strategy>3</control_strategy></group_gains>
