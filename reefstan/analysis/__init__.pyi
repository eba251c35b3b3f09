from .folder import Analysis as Analysis
from .folder import Job as Job
from .models import fit_job as fit_job
from .models import model_options as model_options
from .results import Results as Results
from .runner import run as run
from .settings import Settings as Settings
from .template import new as new
