# A fenced yard of 60 by 40 m, with room for the truck, and GPS coverage.
format: 1
name: yard
start: [0, 0, 0]
geo: {latitude: 45.0, longitude: 7.0} # x is east and y is north
walls:
  - {points: [[-18, -20], [42, -20], [42, 20], [-18, 20]], closed: true, thickness: 0.2}
boxes:
  # Two sheds
  - {at: [-11, 16], size: [10, 6]}
  - {at: [34, -15], size: [12, 8]}
  # Containers
  - {at: [14, -2.2], size: [2.4, 6], yaw: 10 deg}
  - {at: [12, 14], size: [6, 2.4], yaw: -20 deg}
  - {at: [-9, -14], size: [6, 2.4]}
  # Pallets
  - {at: [6, -4.5], size: [1.2, 1.0], yaw: 30 deg}
  - {at: [27, 14], size: [1.2, 1.0]}
discs:
  # Lamp posts and a tank
  - {at: [3, -7], radius: 0.12}
  - {at: [22, -8], radius: 0.12}
  - {at: [2, 17], radius: 0.12}
  - {at: [37, 14], radius: 2.0}
