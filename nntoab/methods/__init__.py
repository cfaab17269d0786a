"""Everything that turns spectra into depth, behind one interface."""
