"""How good a model is: the measures, evaluation on recordings, the verdict and the report."""
