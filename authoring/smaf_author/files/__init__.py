"""The user's files: finding and reading inputs, and writing outputs safely."""
