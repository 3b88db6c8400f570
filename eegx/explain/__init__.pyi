from .clusters import find_clusters as find_clusters
from .comparison import compare_classes as compare_classes
from .graph_set import compare_graphs as compare_graphs
from .states import find_states as find_states
