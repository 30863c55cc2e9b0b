"""The architectures. All map scaled windows to the next scaled change: a point, then ordered quantiles."""

import torch
from torch import Tensor, nn

from ..presets import Preset
from ..protocol import QUANTILES

# An untrained network starts at no change, with about the quantiles of a Laplace change of mean size 1.
_FIRST_GAPS = (1.6, 1.6, 0.7, 0.7, 1.6, 1.6)
_MEDIAN = QUANTILES.index(0.5)


class Expert(nn.Module):
    """Stacked LSTMs, an optional dense layer, and a head for the point and the quantiles."""

    def __init__(self, preset: Preset, inputs: int) -> None:
        super().__init__()
        sizes = (inputs, *preset.units)
        self.lstms = nn.ModuleList(
            nn.LSTM(sizes[i], sizes[i + 1], batch_first=True) for i in range(len(sizes) - 1)
        )
        self.dropout = nn.Dropout(preset.dropout)
        self.dense = (
            nn.Sequential(nn.Linear(sizes[-1], preset.dense), nn.ReLU()) if preset.dense else nn.Identity()
        )
        self.head = nn.Linear(preset.dense or sizes[-1], 1 + len(QUANTILES))
        with torch.no_grad():
            self.head.weight.mul_(0.1)
            self.head.bias.copy_(torch.cat([torch.zeros(2), torch.tensor(_FIRST_GAPS).expm1().log()]))

    def forward(self, x: Tensor) -> Tensor:
        for lstm in self.lstms:
            x = self.dropout(lstm(x)[0])
        out = self.head(self.dense(x[:, -1]))
        # Positive gaps about the median: quantiles cannot cross.
        rungs = nn.functional.pad(nn.functional.softplus(out[:, 2:]).cumsum(1), (1, 0))
        return torch.cat([out[:, :1], out[:, 1:2] + rungs - rungs[:, _MEDIAN, None]], 1)


class Mixture(nn.Module):
    """A calm and a stressed expert, gated by the filter's probability, which is the last feature."""

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.calm = Expert(preset, len(preset.features) - 1)
        self.stressed = Expert(preset, len(preset.features) - 1)

    def forward(self, x: Tensor) -> Tensor:
        return torch.lerp(self.calm(x[..., :-1]), self.stressed(x[..., :-1]), x[:, -1, -1:])


def build(preset: Preset) -> nn.Module:
    return Mixture(preset) if preset.experts > 1 else Expert(preset, len(preset.features))
