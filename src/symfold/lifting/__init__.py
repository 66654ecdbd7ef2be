"""Grouping the variables and factors that colour passing cannot tell apart."""
