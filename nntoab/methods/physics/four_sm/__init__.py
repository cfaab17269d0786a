"""The self-calibrated shallow-water modeller, 4SM (Favoretto et al. 2017)."""
