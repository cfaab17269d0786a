"""HOPE with one spectrum and with two (Wei et al. 2020)."""
