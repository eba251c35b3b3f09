from .areas import read_areas as read_areas
from .plots import plot_mean_cover as plot_mean_cover
from .reporting import status_report as status_report
