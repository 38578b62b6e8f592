"""What rules and steps need to know about a song. Nothing here reports."""
