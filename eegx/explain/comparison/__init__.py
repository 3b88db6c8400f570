"""How classes differ in one measure, tested over subjects."""
