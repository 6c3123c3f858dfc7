format: 1
name: stored
blackboard: {far: 1.5}
zones:
  - {name: pit, points: [[1, 2], [2, 2], [2, 3]]}
tree:
  sequence:
    - go_to: {x: $far, y: 0, speed: 1 m/s}
    - wait: {seconds: 0.5}
