"""What path and tour share: choosing among the routes of a front."""
