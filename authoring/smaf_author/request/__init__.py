"""What the user asks for, checked."""
