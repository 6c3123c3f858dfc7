"""The breadcrumb trail: recording it, storing it, and locating the robot on it later."""
