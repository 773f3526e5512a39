"""What siting tools hand back: figures, layers and reports."""
