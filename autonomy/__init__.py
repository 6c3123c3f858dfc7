"""The kernel, operator control, the link, the console, recordings and the command line."""
