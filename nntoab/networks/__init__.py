"""The NNTOA-B model: its networks, features and file."""
