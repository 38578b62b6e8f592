"""What is shown of a song and its findings: as plain data, and as one HTML page that needs nothing but a browser."""
