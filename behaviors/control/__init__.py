"""The local controller and the braking envelope. Nothing here imports py_trees."""
