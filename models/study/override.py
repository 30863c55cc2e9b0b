"""A study's volatile shares, as the text of a rulebook."""

from ..rulebook.parse import RULEBOOK_FORMAT
from .study import Study


def override_toml(entity: str, result: Study, extends: str) -> str:
    """A product with no share is not named, and so keeps the figure of the rulebook extended."""
    source = f"ebbwatch study of {entity}, {result.first_date} to {result.last_date}"
    lines = [f"format = {RULEBOOK_FORMAT}", f"extends = {_quoted(extends)}"]
    lines += [f"title = {_quoted(f'Volatile shares of deposits from the history of {entity}')}"]
    lines += ["", "[sources]", f"study = {_quoted(source)}"]
    for product, found in result.volatility.items():
        if found.share_pct is not None:
            lines += [
                "",
                f"# Percentile {found.confidence_pct:g} of the {found.horizon_days}-day run-off, account by "
                f"account, over {found.windows} days. It replaces {found.rulebook_pct:g}%.",
                f"[slotting.{product}]",
                f'share_pct = {{ value = {found.share_pct:.2f}, source = "study" }}',
            ]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    safe = (char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08x}" for char in text)
    return f'"{"".join(safe)}"'
