format: 1
runs: 2
faults: ["slip:share=0.3"]
cases:
  - {mission: mission.yaml, robot: robot.yaml, world: world.yaml, ends_at: [1.5, 0]}
