"""The engine's side of the live map tool. docs/live.md gives the protocol."""
