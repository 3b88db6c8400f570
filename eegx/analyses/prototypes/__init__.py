"""Each class's typical windows."""
