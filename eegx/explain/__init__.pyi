from eegx.analyses.comparison.measuring import compare_classes as compare_classes
from eegx.analyses.states.clusters import find_clusters as find_clusters
from eegx.analyses.states.graph_set import compare_graphs as compare_graphs
from eegx.analyses.states.metastable import find_states as find_states
