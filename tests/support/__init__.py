"""Oracles and generators that the tests share. None of them calls the code under test."""
