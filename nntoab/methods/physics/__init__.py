"""Methods that invert a physical model, and what they share."""
