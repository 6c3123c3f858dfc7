"""run.mcap: writing it, reading it, and feeding it back through the kernel."""
