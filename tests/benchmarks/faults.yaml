# The fault campaign:  backtrail trials tests/benchmarks/faults.yaml
format: 1
runs: 1000
faults: [dropout, freeze, delay, dust, stuck, slip, gps_jump, link_loss, level, people, slow_loop]
faults_a_run: 2
cases:
  - {mission: errand, robot: jackal, world: office, share: 8, ends_at: [0, 0], time_limit: 150}
  - {mission: retrace, robot: jackal, world: office, share: 6, ends_at: [0, 0], time_limit: 150}
  - {mission: brake_test, robot: jackal, world: office, share: 4, faults_within: 3, time_limit: 60}
  - {mission: demo, robot: jackal, world: office, ends_at: [0, 0], faults_within: 80, time_limit: 600}
  - {mission: errand, robot: create2, world: office, share: 2, ends_at: [0, 0], time_limit: 300}
  - {mission: errand, robot: tracked, world: yard, share: 4, ends_at: [0, 0], time_limit: 150}
  - {mission: retrace, robot: tracked, world: yard, share: 4, ends_at: [0, 0], time_limit: 150}
  - {mission: delivery, robot: tracked, world: yard, share: 3, ends_at: [30, 2], time_limit: 150}
  - {mission: brake_test, robot: tracked, world: office, share: 4, faults_within: 3, time_limit: 60}
  - {mission: delivery, robot: truck, world: yard, share: 7, ends_at: [30, 2], faults_within: 7, time_limit: 150}
  - {mission: retrace, robot: truck, world: yard, share: 2, ends_at: [0, 0], time_limit: 150}
  - {mission: brake_test, robot: truck, world: yard, share: 5, faults_within: 5, time_limit: 60}
