from .bands import BANDS as BANDS
from .pairs.engines import connectivity as connectivity
from .series.engines import series_features as series_features
from .store import FeatureStore as FeatureStore
