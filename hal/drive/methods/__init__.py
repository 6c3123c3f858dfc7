"""The operator's five drive methods, and the arbiter that selects one."""
