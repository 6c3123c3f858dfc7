"""From an intent to a command that the base may be given."""
