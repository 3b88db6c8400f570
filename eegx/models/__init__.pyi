from .fusion_forest import FusionForest as FusionForest
