"""A variational autoencoder with an encoder and a decoder for each modality."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from .data import Array

_LATENT, _HIDDEN, _HELD = 3, 12, 8


def _layers(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, _HIDDEN), nn.Tanh(), nn.Linear(_HIDDEN, outputs))


def train(net: nn.Module, loss: Callable[[], Tensor], check: Callable[[], Tensor], epochs: int) -> None:
    """Full-batch Adam, keeping the weights that did best on `check`."""
    optimiser = torch.optim.Adam(net.parameters(), lr=0.02, weight_decay=1e-4)
    best, kept = float("inf"), net.state_dict()
    for _ in range(epochs):
        optimiser.zero_grad()
        torch.autograd.backward(loss())
        optimiser.step()
        with torch.no_grad():
            if (score := float(check())) < best:
                best, kept = score, {key: value.clone() for key, value in net.state_dict().items()}
    net.load_state_dict(kept)


class Vae(nn.Module):
    """The MCVAE. With one modality and a condition of no columns, it is the plain VAE."""

    def __init__(self, widths: Sequence[int], condition: int) -> None:
        super().__init__()
        self.widths = list(widths)
        self.encoders = nn.ModuleList(_layers(width + condition, 2 * _LATENT) for width in widths)
        self.decoders = nn.ModuleList(_layers(_LATENT + condition, width) for width in widths)
        self.log_noise = nn.Parameter(torch.zeros(sum(widths)))

    def _decode(self, latent: Tensor, given: Tensor) -> Tensor:
        return torch.cat([decoder(torch.cat([latent, given], -1)) for decoder in self.decoders], -1)

    def _loss(self, target: Tensor, given: Tensor, noise: Tensor) -> Tensor:
        """The negative ELBO. The posterior is the product of the prior and each encoder's Gaussian."""
        parts = zip(self.encoders, target.split(self.widths, -1), strict=True)  # type: ignore[no-untyped-call]
        means, logs = torch.stack([net(torch.cat([part, given], -1)) for net, part in parts]).chunk(2, -1)
        variance = 1 / (1 + logs.exp().sum(0))
        mean = variance * (means * logs.exp()).sum(0)
        error = (self._decode(mean + variance.sqrt() * noise, given) - target) / self.log_noise.exp()
        divergence = (mean**2 + variance - variance.log() - 1).sum(-1) / 2
        return ((error**2 / 2 + self.log_noise).sum(-1) + divergence).mean()

    def fit(self, target: Array, given: Array, epochs: int) -> None:
        """The last two years only decide when to stop."""
        x, y = torch.tensor(target).float(), torch.tensor(given).float()
        held = x[-_HELD:].repeat(8, 1), y[-_HELD:].repeat(8, 1), torch.randn(8 * _HELD, _LATENT)
        x, y = x[:-_HELD], y[:-_HELD]
        train(self, lambda: self._loss(x, y, torch.randn(len(x), _LATENT)), lambda: self._loss(*held), epochs)

    def sample(self, given: Array) -> Array:
        with torch.no_grad():
            mean = self._decode(torch.randn(len(given), _LATENT), torch.tensor(given).float())
            drawn: Array = (mean + self.log_noise.exp() * torch.randn_like(mean)).double().numpy()
        return drawn


def fit_vae(target: Array, given: Array, widths: Sequence[int], seed: int, epochs: int) -> Vae:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    net = Vae(widths, given.shape[1])
    net.fit(target, given, epochs)
    return net
