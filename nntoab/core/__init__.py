"""What every layer needs: errors, settings, limits, safe outputs and progress."""
