"""What eegx says of a run or a dataset: each analysis with its computation, words and figures."""
