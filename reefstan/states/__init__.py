"""Markov models of moves between reef states, after Lowe et al. (2011).

Matrices are indexed `[to, from]`, and covers and shares are fractions from 0 to 1.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
