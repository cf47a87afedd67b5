"""A ray tracer that computes each pixel's integral instead of sampling it.

Names are imported on first use, so that `raytrace --help` loads neither numpy nor numba.
`__init__.pyi` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
