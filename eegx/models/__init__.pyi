from .cnn import CNN as CNN
from .fusion_forest import FusionForest as FusionForest
from .gkke import GKKE as GKKE
