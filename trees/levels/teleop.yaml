format: 1
tree:
  parallel:
    - hold
    - unguarded_motion
