"""From labelled windows to the parts of a model, with pyRiemann and scikit-learn."""
