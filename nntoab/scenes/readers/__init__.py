"""One reader for each kind of product."""
