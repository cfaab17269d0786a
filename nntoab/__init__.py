"""Depth maps of shallow seas. The names in `__all__` are the public API; the rest is internal."""

import lazy_loader

# `__init__.pyi` lists the names. Each is imported on first use, so a command loads only its own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
