"""Gas and Rayleigh correction, and masks."""
