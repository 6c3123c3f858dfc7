"""The way that the robot came: dropping crumbs, storing them, and finding them again."""
