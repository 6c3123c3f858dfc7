# For the `office` or the `yard`.
format: 1
name: go out and come back the same way
tree:
  sequence:
    - go_to: {x: 7.5, y: 0.6}
    - retro_traverse
