"""Netica's text format, DNET, for networks of discrete or discretised nature nodes."""

from symfold.formats.netica.nodes import read
from symfold.formats.netica.syntax import SIGNATURE

__all__ = ["SIGNATURE", "read"]
