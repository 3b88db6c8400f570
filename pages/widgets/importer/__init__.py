"""The import form, a step a file."""
