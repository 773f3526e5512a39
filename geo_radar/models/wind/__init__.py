"""What wind farms do to radars."""
