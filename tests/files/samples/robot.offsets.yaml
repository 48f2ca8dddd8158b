version: 1
offsets:
  sim:
    épaule: 0.25
    slide: -0.005
