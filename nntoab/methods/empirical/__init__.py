"""Band ratios and the random forest."""
