"""What depths are measured from."""

DATUM_TAG = "DATUM"
