"""Bytes, text, limits and atomic writes: what every format needs and none owns."""
