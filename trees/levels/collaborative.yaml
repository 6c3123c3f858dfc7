# The operator sets the goal, and the robot plans the route. With no task, it waits.
format: 1
subtrees:
  drive:
    tree:
      selector:
        memory: false
        children:
          - follow_target
          - subtree: {level: safe, use: drive}
  alongside:
    tree:
      parallel:
        - subtree: {level: shared, use: alongside}
        - serve_payloads
tree:
  parallel:
    - subtree: drive
    - subtree: alongside
    - guarded_motion
