"""Simulated patches of whole scenes, with the depth of every pixel known."""
