# The operator drives, and the robot takes over nothing.
format: 1
subtrees:
  drive: {tree: operator_drive}
  alongside: {tree: aim_payloads}
tree:
  parallel:
    - subtree: drive
    - subtree: alongside
    - unguarded_motion
