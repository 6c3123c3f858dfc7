"""The hardware abstraction layer: a generic robot, independent of behaviour trees."""
