# For the `office` world.
format: 1
name: cross the office and come home
tree:
  sequence:
    - go_to: {name: go to the lab, x: 15, y: 6}
    - say: {text: reached the lab}
    - go_home: {yaw: 0}
