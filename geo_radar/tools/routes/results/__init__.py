"""What the routing tools hand back: solutions, layers and tracks."""
