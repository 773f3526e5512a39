"""The live map tool: drag radars and turbines, and see the verdicts at once. See docs/live.md."""
