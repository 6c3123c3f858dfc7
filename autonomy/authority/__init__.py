"""Who may move the robot, and what it does when nobody is heard."""
