# For any building of which the robot has no map.
format: 1
name: map the building and come home
tree:
  sequence:
    - explore
    - go_home
