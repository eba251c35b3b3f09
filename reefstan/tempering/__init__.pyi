from .ladder import best_modes as best_modes
from .ladder import incremental_ladder as incremental_ladder
from .result import TemperedDraws as TemperedDraws
from .sampler import sample as sample
from .settings import Tempering as Tempering
