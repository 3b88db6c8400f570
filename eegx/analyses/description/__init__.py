"""A cohort as a paper opens with it, and what differs between its classes before any model."""
