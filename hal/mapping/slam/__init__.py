"""On-line 2D SLAM: scan matching, loop closure and pose-graph optimisation."""
