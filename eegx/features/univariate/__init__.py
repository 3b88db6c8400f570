"""Statistics of one channel at a time. The compiled engine has a file for each family."""
