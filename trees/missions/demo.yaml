# For the `office` world, of which the robot has no map. The radio does not reach its far end.
format: 1
name: find the source and come back
tree:
  sequence:
    - seek_hazard: {sensor: gamma, sources: 1}
    - selector:
        - retro_traverse: {cut_loops: true}
        - go_home
