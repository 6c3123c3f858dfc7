# The operator drives, with no collision avoidance.
format: 1
subtrees:
  drive: {tree: operator_drive}
  alongside: {tree: aim_payloads}
tree:
  parallel:
    - subtree: drive
    - subtree: alongside
    - unguarded_motion
