"""Markov logic networks (.mln) and their databases (.db), as Alchemy and its successors write them."""

from symfold.formats.mln.database import read_database
from symfold.formats.mln.reading import SIGNATURE, read
from symfold.formats.mln.writing import write

__all__ = ["SIGNATURE", "read", "read_database", "write"]
