"""Depth over a mix of sand and grass (Kim et al. 2024)."""
