"""Storm risk and hardening for power distribution networks, from real pole data.

The names in `__init__.pyi` are the public surface; the subpackages may change. Each name is
imported when first used, which keeps `import gridrisk` and `gridrisk --help` instant.
"""

import lazy_loader

from gridrisk.common.cache import ensure_kernel_cache as _ensure_kernel_cache

_ensure_kernel_cache()

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
