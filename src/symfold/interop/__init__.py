"""Models and factors from and to pgmpy and pyAgrum. Each package is imported when it is first needed."""

from symfold.interop.pgmpy_in import from_pgmpy
from symfold.interop.pgmpy_out import to_pgmpy
from symfold.interop.pyagrum_in import from_pyagrum
from symfold.interop.pyagrum_out import to_pyagrum

__all__ = ["from_pgmpy", "from_pyagrum", "to_pgmpy", "to_pyagrum"]
