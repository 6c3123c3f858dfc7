# A mission that does nothing, for trying an operator's script.
format: 1
tree:
  wait: {seconds: 1}
