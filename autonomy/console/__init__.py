"""The operator's web page, and the server between it and the robots' link."""
