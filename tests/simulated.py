"""Simulated recordings and a model trained on one."""
