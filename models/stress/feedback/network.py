"""A desk's policy learned from its history, with direction and size as separate outputs."""

import numpy as np
import torch
from msgspec import Struct
from torch.nn import functional

from .curve import Curve, Floats
from .desk import MEMORY_DAYS, Desk, Situation, situation

MIN_MOVES = 100
_HIDDEN = 8
_STEPS = 200
_PENALTY = 0.01
_SIGNS = np.array([-1.0, 0.0, 1.0])


class Score(Struct, frozen=True):
    """On the days after training. `error_ratio` is the squared error over that of never trading.

    `direction_hit` is the share of trading days with the right side, and `commonest_hit` the same for
    always naming the side commonest in training.
    """

    name: str
    train_days: int
    test_days: int
    rmse: float
    no_trade_rmse: float
    error_ratio: float
    direction_hit: float
    commonest_hit: float


class _Learned:
    """One tanh layer, then three logits (sell, hold, buy) and a size. Scaled on the training days."""

    def __init__(self, inputs: Floats, trades: Floats, seed: int) -> None:
        spread = inputs.std(axis=0)
        self._mean, self._spread = inputs.mean(axis=0), np.where(spread > 1e-12, spread, np.inf)
        self._unit = float(np.abs(trades[trades != 0]).mean())
        random = torch.Generator().manual_seed(seed)
        shapes = (inputs.shape[1], _HIDDEN), (_HIDDEN, 4), (_HIDDEN,), (4,)
        self._weights = [
            (0.2 * torch.randn(shape, generator=random, dtype=torch.float64)).requires_grad_()
            for shape in shapes
        ]
        side = torch.from_numpy(np.sign(trades).astype(np.int64) + 1)
        amount, traded = torch.from_numpy(np.abs(trades) / self._unit), side != 1
        optimiser = torch.optim.Adam(self._weights, lr=0.03)
        for _ in range(_STEPS):
            optimiser.zero_grad()
            logits, size = self._forward(inputs)
            loss = functional.cross_entropy(logits, side) + functional.mse_loss(size[traded], amount[traded])
            torch.autograd.backward(loss + _PENALTY * sum(w.square().sum() for w in self._weights[:2]))
            optimiser.step()

    def _forward(self, inputs: Floats) -> tuple[torch.Tensor, torch.Tensor]:
        first, second, first_bias, second_bias = self._weights
        scaled = torch.from_numpy((inputs - self._mean) / self._spread)
        out = torch.tanh(scaled @ first + first_bias) @ second + second_bias
        return out[:, :3], functional.softplus(out[:, 3])

    def predict(self, inputs: Floats) -> Floats:
        """The expected trade: the chance of buying less that of selling, times the size."""
        with torch.no_grad():
            logits, size = self._forward(inputs)
        return np.asarray(logits.softmax(1).numpy() @ _SIGNS * size.numpy() * self._unit)

    def __call__(self, now: Situation) -> float:
        return float(self.predict(now.inputs()[None])[0])


def learn(name: str, curve: Curve, positions: Floats, seed: int) -> tuple[Desk, Score]:
    """Trains on the first half of the history and scores on the second. Raises `ValueError`."""
    moves = curve.price_moves
    if len(moves) < MIN_MOVES:
        raise ValueError(f"learning needs {MIN_MOVES} daily moves, and there are {len(moves)}")
    days = range(MEMORY_DAYS, len(positions))
    inputs = np.array([situation(moves[:day], positions[:day]).inputs() for day in days])
    trades = np.diff(positions)[MEMORY_DAYS - 1 :]
    split = len(moves) // 2 - MEMORY_DAYS + 1
    past, actual = trades[:split], trades[split:]
    if not past.any() or not actual.any():
        raise ValueError(f"{name!r} never trades in the {'second' if past.any() else 'first'} half")
    policy = _Learned(inputs[:split], past, seed)
    guess, traded = policy.predict(inputs[split:]), actual != 0
    error, idle = float(np.mean((guess - actual) ** 2)), float(np.mean(actual**2))
    hit = float(np.mean(np.sign(guess[traded]) == np.sign(actual[traded])))
    commonest = float(np.mean((actual[traded] > 0) == (np.sign(past).sum() >= 0)))
    score = Score(name, split, len(actual), error**0.5, idle**0.5, error / idle, hit, commonest)
    return Desk(name, curve, positions, policy), score
