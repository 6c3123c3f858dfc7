"""The operator's requests, and the nodes that execute them in the levels' trees."""
