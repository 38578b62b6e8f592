"""The voices that stand in for a handset's own, and which voice plays a note."""
