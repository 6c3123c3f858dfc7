# For the `office` or the `yard`.
format: 1
name: go to the next room and come home
tree:
  sequence:
    - go_to: {x: 7.5, y: 0.6}
    - go_home
