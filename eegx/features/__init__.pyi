from eegx.features.bands import BANDS as BANDS
from eegx.features.bivariate.engines import connectivity as connectivity
from eegx.features.store import FeatureStore as FeatureStore
from eegx.features.univariate.engines import series_features as series_features
