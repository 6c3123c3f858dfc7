"""The operator's web page, and the server that connects it to the robots."""
