"""Who decides, and what operators see."""
