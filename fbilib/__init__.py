"""Models of the wait from marriage to first birth. The names listed here are the public interface.

They load on first use, so that `fbilib --help` need not wait for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fbilib._public import *  # noqa: F403

__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    if name.startswith("_") and name != "__all__":
        raise AttributeError(f"module 'fbilib' has no attribute '{name}'")
    public = import_module("fbilib._public")
    if name != "__all__" and name not in public.__all__:
        raise AttributeError(f"module 'fbilib' has no attribute '{name}'")
    globals()[name] = getattr(public, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
