# With no task, the robot chooses its own goals: it explores, and waits when all is mapped.
format: 1
subtrees:
  drive:
    tree:
      selector:
        memory: false
        children:
          - guard_while:
              condition: has_task
              child: {subtree: {level: collaborative, use: drive}}
          - sequence:
              - force_success: {child: explore}
              - hold
tree:
  parallel:
    - subtree: drive
    - subtree: {level: collaborative, use: alongside}
    - guarded_motion
