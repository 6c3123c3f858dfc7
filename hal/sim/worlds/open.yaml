# Flat, empty, unbounded ground, with GPS coverage.
format: 1
name: open
start: [0, 0, 0]
geo: {latitude: 45.0, longitude: 7.0} # x is east and y is north
