"""Models of the wait from marriage to first birth. `__init__.pyi` lists the public names.

Each loads on first use, so that a fit loads only the mathematics, and `fbilib --help` need not wait for numpy.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
