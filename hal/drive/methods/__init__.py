"""The five drive methods with which an operator drives, and the arbiter that selects one."""
