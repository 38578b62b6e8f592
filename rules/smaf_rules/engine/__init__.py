"""What rules and steps are, the stages that order them, and the loop that applies them."""
