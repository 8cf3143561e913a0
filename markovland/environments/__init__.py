"""Several landscapes, applied in turn."""
