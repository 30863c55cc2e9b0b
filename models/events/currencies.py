"""The size of each currency's minor unit."""

# ISO 4217 currencies whose minor unit is not a hundredth.
_DECIMALS = dict.fromkeys(("CLP", "ISK", "JPY", "KRW", "PYG", "UGX", "VND", "XAF", "XOF"), 0) | dict.fromkeys(
    ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3
)


def decimals_of(currency: str) -> int:
    """How many decimals the minor unit stands for."""
    return _DECIMALS.get(currency, 2)


def minor_per_major(currency: str) -> int:
    """Paise in a rupee."""
    return int(10 ** decimals_of(currency))
