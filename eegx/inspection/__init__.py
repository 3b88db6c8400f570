"""What a model or a dataset holds, as numbers. The sentences and figures are in eegx.explain."""
