from .programs import program_digest as program_digest
from .running import available_engines as available_engines
from .running import choose_engine as choose_engine
from .running import log_density as log_density
from .running import sample as sample
from .settings import Sampling as Sampling
