"""What the water around a pixel shows."""
