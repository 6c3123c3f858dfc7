# With no task, the robot chooses its own goals.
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
          - repeat:
              child:
                force_success:
                  child: {subtree: {level: shared, use: keep_moving}}
tree:
  parallel:
    - subtree: drive
    - subtree: {level: collaborative, use: alongside}
    - guarded_motion
