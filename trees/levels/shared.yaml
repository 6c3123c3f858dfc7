# The robot keeps itself moving, and the operator influences its speed and direction.
format: 1
subtrees:
  keep_moving:
    tree:
      selector:
        - avoid_obstacles
        - operator_driving # never override the operator's input
        - guard_while:
            condition: {invert: {child: operator_driving}}
            child:
              sequence:
                - ask_operator:
                    question: "blocked: left or right?"
                    answers: [left, right, either]
                    default: either
                    seconds: 2
                    key: side
                - get_unstuck: {side: $side, always: true}
  drive:
    tree:
      parallel:
        memory: false
        children:
          - subtree: {level: safe, use: drive}
          - force_success:
              child:
                guard_while: {condition: may_roam, child: {subtree: keep_moving}}
  alongside:
    tree:
      subtree: {level: safe, use: alongside}
tree:
  parallel:
    - subtree: drive
    - subtree: alongside
    - guarded_motion
