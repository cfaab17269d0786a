"""The map folder, and the rules that join several."""
