# For the `office` world.
format: 1
name: patrol the office and report what changes
tree:
  parallel:
    until: any
    children:
      - patrol:
          points: [[0, 0], [15, 6], [10.5, 0.6], [3.4, 6], [15, 1.5], [5, 3.4]]
          order: shortest
          laps: 2
      - detect_changes
