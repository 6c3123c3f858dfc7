# Flat, empty ground without end, under a clear sky.
format: 1
name: open
start: [0, 0, 0]
geo: {latitude: 45.0, longitude: 7.0} # x is east and y is north
