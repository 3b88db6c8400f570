"""The graphs that a GKKE model compared."""
