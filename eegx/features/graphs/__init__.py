"""Each window as a graph, and how alike two graphs are."""
