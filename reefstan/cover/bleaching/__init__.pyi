from .result import BleachingFit as BleachingFit
