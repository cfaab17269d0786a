"""Fitting a model, on Lightning."""
