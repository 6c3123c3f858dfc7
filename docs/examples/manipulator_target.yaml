format: 1
orders:
  - {mission: pause}
  - {target: {kind: manipulator, x: 4, y: -2}}
  - {once: manipulator, after: 2 s, clear: manipulator} # the arm folds
  - {mission: resume}
