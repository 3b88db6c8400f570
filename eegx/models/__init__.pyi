from .auto import Auto as Auto
from .band_power import BandPowerForest as BandPowerForest
from .cnn import CNN as CNN
from .fusion_forest import FusionForest as FusionForest
from .gkke import GKKE as GKKE
from .riemann import Riemann as Riemann
from .tsg import TSG as TSG
