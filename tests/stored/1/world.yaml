format: 1
name: stored
start: [0, 0, 0]
walls:
  - {points: [[-1, -1.5], [3, -1.5], [3, 3.5], [-1, 3.5]], closed: true}
boxes: [{at: [1, -1], size: [0.6, 0.4], yaw: 20 deg}]
discs: [{at: [2.4, 1], radius: 0.2}]
radiation:
  sources: [{at: [2.5, -1], strength: 1}]
