"""What the plugin adds to Processing's dialogs on the desktop. Every tool also works without it."""
