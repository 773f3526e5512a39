"""What orienteer does between the legs and the result."""
