"""Mission files into py_trees trees."""
