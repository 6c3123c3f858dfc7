"""The `backtrail` command: one file for each subcommand."""
