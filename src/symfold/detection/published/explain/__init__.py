"""A walk through DECOR+ on one factor."""
