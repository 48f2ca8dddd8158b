# Written by motiond. Each joint reads this much more than its transmission says.
version: 1
offsets:
  sim:
    swing: 0.25
    spin: -0.5
  imitation:
    slide: 0.01
