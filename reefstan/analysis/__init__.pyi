from .results import Results as Results
from .runner import run as run
from .template import new as new
