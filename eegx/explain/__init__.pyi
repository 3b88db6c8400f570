from .without_model import compare_classes as compare_classes
from .without_model import compare_graphs as compare_graphs
from .without_model import find_clusters as find_clusters
from .without_model import find_states as find_states
