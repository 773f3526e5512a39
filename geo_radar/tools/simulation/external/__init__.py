"""A user's own simulator: what it is asked, how it is run, and how it is told from another."""
