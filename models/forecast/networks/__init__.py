"""The LSTM predictors. This is the only package that imports torch."""

from .model import NetworkModel, Provenance, Scaler, untrained
from .training import Epoch, train

__all__ = ["Epoch", "NetworkModel", "Provenance", "Scaler", "train", "untrained"]
