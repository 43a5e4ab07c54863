"""The experiments of Wang et al. (arXiv 1806.00004), beside the methods that they compare."""
