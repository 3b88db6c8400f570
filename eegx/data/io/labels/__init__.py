"""Each recording's subject, and the class of each part of it."""
