"""Grids, raster files and the archives that hold them."""
