"""How classes differ in power and connectivity, with no model."""
