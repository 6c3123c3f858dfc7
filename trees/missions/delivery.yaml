# For the `yard`.
format: 1
name: drive round the container to the far end
tree:
  follow_waypoints:
    points: [[14, 6], [30, 2]]
