"""Reading files: their formats, their labels, and finding them in folders and zips."""
