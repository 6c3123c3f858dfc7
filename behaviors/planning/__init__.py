"""Planning algorithms for the nodes. They work on arrays and do not use py_trees."""
