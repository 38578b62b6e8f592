"""What the user hands over, as songs and banks."""
