"""The LSTM predictors. This is the only package that imports torch."""

from .model import NetworkModel, Provenance, Scaler, untrained

__all__ = ["NetworkModel", "Provenance", "Scaler", "untrained"]
