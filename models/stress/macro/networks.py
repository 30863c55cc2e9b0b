"""The dual-attention RNN and its plain rivals. Each predicts a departure from the window's mean."""

import torch
from torch import Tensor, nn

from .data import Array
from .vae import train

_HIDDEN = 8


class _Plain(nn.Module):
    def __init__(self, name: str, drivers: int) -> None:
        super().__init__()
        self.cell = (nn.LSTM if name == "lstm" else nn.GRU)(drivers + 2, _HIDDEN, batch_first=True)
        self.out = nn.Linear(_HIDDEN, 2)

    def forward(self, macro: Tensor, past: Tensor) -> tuple[Tensor, ...]:
        return (past.mean(1) + self.out(self.cell(torch.cat([macro, past], -1))[0][:, -1]),)


class _Attention(nn.Module):
    """softmax(v tanh(W [h; s] + U key)), over the keys."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.w, self.u, self.v = nn.Linear(2 * _HIDDEN, 4), nn.Linear(width, 4), nn.Linear(4, 1)

    def forward(self, state: tuple[Tensor, Tensor], keys: Tensor) -> Tensor:
        scores: Tensor = self.v(torch.tanh(self.w(torch.cat(state, -1))[:, None] + self.u(keys)))
        return scores[..., 0].softmax(-1)


class _DualAttention(nn.Module):
    def __init__(self, drivers: int, steps: int) -> None:
        super().__init__()
        self.inputs, self.times = _Attention(steps), _Attention(_HIDDEN)
        self.encoder, self.decoder = nn.LSTMCell(drivers, _HIDDEN), nn.LSTMCell(_HIDDEN + 2, _HIDDEN)
        self.out = nn.Linear(2 * _HIDDEN, 2)

    def forward(self, macro: Tensor, past: Tensor) -> tuple[Tensor, ...]:
        zero = macro.new_zeros(len(macro), _HIDDEN)
        state, alphas, states = (zero, zero), [], []
        for row in macro.unbind(1):
            alphas.append(self.inputs(state, macro.transpose(1, 2)))
            state = self.encoder(alphas[-1] * row * row.shape[1], state)  # even weights change nothing
            states.append(state[0])
        encoded, state = torch.stack(states, 1), (zero, zero)
        for row in past.unbind(1):
            beta = self.times(state, encoded)
            context = (beta[..., None] * encoded).sum(1)
            state = self.decoder(torch.cat([row, context], -1), state)
        return past.mean(1) + self.out(torch.cat([state[0], context], -1)), torch.stack(alphas).mean(0), beta


def _tensors(*arrays: Array) -> list[Tensor]:
    return [torch.tensor(array).float() for array in arrays]


class Network:
    """`fit` and `held` are scaled drivers, past values and targets. `held` decides when to stop."""

    def __init__(self, name: str, fit: list[Array], held: list[Array], seed: int, epochs: int) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(seed)
        _, steps, drivers = fit[0].shape
        self._net = _DualAttention(drivers, steps) if name == "da-rnn" else _Plain(name, drivers)
        known, unseen = _tensors(*fit), _tensors(*held)
        train(self._net, lambda: self._loss(*known), lambda: self._loss(*unseen), epochs)

    def _loss(self, macro: Tensor, past: Tensor, target: Tensor) -> Tensor:
        return nn.functional.huber_loss(self._net(macro, past)[0], target)

    def run(self, macro: Array, past: Array) -> list[Array]:
        """The prediction and, from the DA-RNN, the weights of each driver and each quarter."""
        with torch.no_grad():
            return [part.double().numpy() for part in self._net(*_tensors(macro, past))]
