"""What the operator has asked for, and the nodes that carry it out in the levels' trees."""
