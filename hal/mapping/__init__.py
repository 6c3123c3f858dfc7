"""Maps, and finding the robot in them."""
