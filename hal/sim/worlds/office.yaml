# One floor of 20 by 12 m. Doors are 0.9 m wide.
#
#   +----------+-----------+-----------+
#   | meeting     kitchen  |    lab    |
#   +--  ------+-----  ----+           |
#   | corridor             +------  ---+
#   +--  --+--------  -----+           |
#   | lobby   open plan        store   |
#   +------+---------------+-----------+
format: 1
name: office
start: [0, 0, 0]
walls:
  - {points: [[-2, -2.5], [18, -2.5], [18, 9.5], [-2, 9.5]], closed: true, thickness: 0.2}
  # The corridor's south side, then its north side
  - points: [[-2, 2.6], [-1, 2.6]]
  - points: [[0, 2.6], [8, 2.6]]
  - points: [[9, 2.6], [11.5, 2.6]]
  - points: [[-2, 4.5], [1, 4.5]]
  - points: [[2, 4.5], [6, 4.5]]
  - points: [[7, 4.5], [11.5, 4.5]]
  # Between the lobby and the open plan
  - points: [[3, -2.5], [3, -0.2]]
  - points: [[3, 0.8], [3, 2.6]]
  # Between the meeting room and the kitchen
  - points: [[4.5, 4.5], [4.5, 7.8]]
  - points: [[4.5, 8.8], [4.5, 9.5]]
  # The east wing's west side, then the wall between its store and its lab
  - points: [[11.5, -2.5], [11.5, 0.4]]
  - points: [[11.5, 1.4], [11.5, 7.6]]
  - points: [[11.5, 8.6], [11.5, 9.5]]
  - points: [[11.5, 3.4], [14.6, 3.4]]
  - points: [[15.6, 3.4], [18, 3.4]]
boxes:
  # Lobby: a counter and a sofa
  - {at: [1.7, -1.6], size: [1.8, 0.6]}
  - {at: [-1.5, -0.8], size: [0.7, 1.8]}
  # Open plan: desks and a printer
  - {at: [5.0, -1.95], size: [1.6, 0.8]}
  - {at: [7.2, -1.95], size: [1.6, 0.8]}
  - {at: [9.8, -1.3], size: [1.6, 0.8], yaw: 25 deg}
  - {at: [5.4, 2.1], size: [1.6, 0.8]}
  - {at: [10.9, 2.2], size: [0.7, 0.6]}
  # Corridor: a cabinet
  - {at: [4.2, 4.25], size: [1.2, 0.4]}
  # Meeting room: a table
  - {at: [1.0, 7.2], size: [3.0, 1.2]}
  # Kitchen: a worktop
  - {at: [8.0, 9.1], size: [3.6, 0.6]}
  # Store: shelves and crates
  - {at: [14.8, -2.1], size: [4.0, 0.6]}
  - {at: [17.6, 0.6], size: [0.6, 3.0]}
  - {at: [14.4, -0.1], size: [1.0, 0.8], yaw: -15 deg}
  - {at: [13.0, 2.6], size: [0.7, 0.7], yaw: 30 deg}
  # Lab: benches
  - {at: [17.45, 6.4], size: [0.9, 3.2]}
  - {at: [14.6, 9.0], size: [2.8, 0.8]}
  - {at: [12.7, 5.4], size: [0.8, 2.0]}
discs:
  # Pillars
  - {at: [5.9, 0.3], radius: 0.22}
  - {at: [9.2, 0.9], radius: 0.22}
  - {at: [14.2, 7.3], radius: 0.22}
  # Chairs
  - {at: [4.9, -1.15], radius: 0.25}
  - {at: [7.5, -1.0], radius: 0.25}
  - {at: [6.9, 1.8], radius: 0.25}
  - {at: [0.0, 6.2], radius: 0.25}
  - {at: [2.1, 6.15], radius: 0.25}
  - {at: [0.4, 8.2], radius: 0.25}
  - {at: [1.7, 8.25], radius: 0.25}
  - {at: [7.6, 6.3], radius: 0.25}
  - {at: [9.6, 6.0], radius: 0.25}
  - {at: [16.5, 5.3], radius: 0.25}
  # The kitchen's table, a plant and a bin
  - {at: [8.6, 6.5], radius: 0.6}
  - {at: [2.5, 2.1], radius: 0.3}
  - {at: [16.2, 2.8], radius: 0.18}
radiation:
  sources:
    - {at: [15.9, 7.5], strength: 25} # on the floor of the lab; uSv/h at 1 m
