"""The experiments of Chen, Helm et al. (2022), on its three sets of features."""
