# Four people walk at the robot, and none stops for it:  backtrail trials tests/benchmarks/crowd.yaml
format: 1
runs: 300
seed: 5000
faults: ["people:count=4,heedless=1,seconds=6"]
cases: [{mission: errand, robot: jackal, world: office, faults_within: 4, time_limit: 150}]
