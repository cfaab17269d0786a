"""One reader for each kind of photon file."""
