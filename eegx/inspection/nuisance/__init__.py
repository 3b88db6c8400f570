"""What else could tell the classes apart, and small models of each such thing."""
