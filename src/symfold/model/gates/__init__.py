"""Noisy-OR and noisy-MAX gates: their parameters, and the tables that follow from them."""
