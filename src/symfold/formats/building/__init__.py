"""From what a reader has parsed to a checked model."""
