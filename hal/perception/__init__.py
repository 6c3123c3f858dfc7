"""From raw frames to readings that are checked, filtered and placed at the pose of their time."""
