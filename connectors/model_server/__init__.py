"""The model server and its client. `client` and `wire` never import torch."""
