"""What a handset plays."""
