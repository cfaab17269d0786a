"""The adaptive look-up table (Ilori and Knudby 2020)."""
