format: 1
orders:
  - {mission: pause} # a target can move the base only while nothing else drives it
  - {target: {kind: sensor, x: 5, y: 1, standoff: 15 cm}}
  - {once: sensor, mission: resume}
