format: 1
tree:
  parallel:
    - selector: {memory: false, children: [run_mission, hold]}
    - guarded_motion
