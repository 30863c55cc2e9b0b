"""bfloat16 for the LSTM layers, which are nearly all of a large model's arithmetic. Imports torch."""

from torch import bfloat16, nn


def use_bfloat16(network: nn.Module) -> None:
    """In place, on any device. The layers that give the forecast keep float32."""
    for layer in network.modules():
        if isinstance(layer, nn.LSTM):
            layer.to(bfloat16)
            layer.register_forward_pre_hook(lambda _, inputs: (inputs[0].bfloat16(), *inputs[1:]))
            layer.register_forward_hook(lambda _, __, outputs: (outputs[0].float(), outputs[1]))
