"""Text to a checked expression tree: the only door for users' text."""
