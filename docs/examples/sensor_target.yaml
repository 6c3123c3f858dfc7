format: 1
orders:
  - {mission: pause} # the base is free to move only when nothing else has it
  - {target: {kind: sensor, x: 5, y: 1, standoff: 15 cm}}
  - {once: sensor, mission: resume}
