"""The demo's island, as the files that users download."""
