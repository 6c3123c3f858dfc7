format: 1
orders:
  - {target: {kind: imaging, x: 6, y: 3, z: 0.5, size: 0.8}}
  - {target: {x: 12, y: 0}} # the camera stays on its target as the robot drives past
  - {once: navigation, mission: resume}
