"""Telling the sea surface and the floor from noise."""
