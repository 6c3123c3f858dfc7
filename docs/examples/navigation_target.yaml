format: 1
orders:
  - {target: {x: 6, y: 2}} # this pauses the mission
  - {after: 1 s, drag: {x: 7, y: -2}}
  - {once: navigation, target: {x: 12, y: 0, offset: 2}}
  - {once: navigation, target: {x: 12, y: 0, orbit: 3}}
  - {once: navigation, after: 10 s, target: {path: [[12, -4], [6, -4], [0, 0]]}}
  - {once: navigation, mission: resume}
