"""symfold's own file."""

from symfold.formats.symfold_json.document import SIGNATURE, read, write

__all__ = ["SIGNATURE", "read", "write"]
