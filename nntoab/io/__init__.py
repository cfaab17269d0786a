"""Files with no science in them."""
