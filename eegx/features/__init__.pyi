from .bands import BANDS as BANDS
from .bivariate.engines import connectivity as connectivity
from .store import FeatureStore as FeatureStore
from .univariate.engines import series_features as series_features
