"""Find the symmetry in a discrete probabilistic model, and use it.

>>> import symfold
>>> model = symfold.examples.paper_graph()
>>> [result.classes for result in symfold.detect_all(model) if result.classes]
[((0, 1),)]
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from symfold import examples as examples
    from symfold import interop as interop
    from symfold._public import *  # noqa: F403
else:
    # The library loads at its first use, so that `symfold --help` need not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name.isidentifier() and _find_spec(f"symfold.{name}"):
            return _import_module(f"symfold.{name}")
        public = _import_module("symfold._public")
        globals().update({each: getattr(public, each) for each in public.__all__}, __all__=public.__all__)
        if name not in globals():
            raise AttributeError(f"module 'symfold' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "examples", "interop"]
