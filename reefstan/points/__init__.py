"""Lotka-Volterra and Markov models for the states of fixed points through time.

After Spencer and Tanner (2008) and Clancy et al. (2010). See docs/fixed-points.md.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
