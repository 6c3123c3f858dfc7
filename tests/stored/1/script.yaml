format: 1
orders:
  - {after: 0.5 s, mission: pause}
  - {after: 0.5 s, mission: resume}
