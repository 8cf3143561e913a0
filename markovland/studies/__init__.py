"""Analysis, classification, and the caveats on their answers."""
