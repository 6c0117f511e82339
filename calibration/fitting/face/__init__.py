"""Fitting the part of a model that reads gestures."""
