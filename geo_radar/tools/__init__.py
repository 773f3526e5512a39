"""One folder for each family of tools. See docs/architecture.md."""
