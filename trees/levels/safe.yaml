# The robot prevents collisions, and reports notices to the operator.
format: 1
subtrees:
  drive:
    tree:
      selector:
        memory: false
        children:
          - run_mission
          - subtree: {level: teleop, use: drive}
  alongside:
    tree:
      parallel:
        - subtree: {level: teleop, use: alongside}
        - notices
tree:
  parallel:
    - subtree: drive
    - subtree: alongside
    - guarded_motion
