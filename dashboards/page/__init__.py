"""The live page's static files."""

from importlib.resources import files

__all__ = ["page_files"]


def page_files() -> dict[str, bytes]:
    """By name, for the worker to serve."""
    found = files(__name__).iterdir()
    return {
        one.name: one.read_bytes() for one in found if one.name.endswith((".html", ".css", ".js", ".svg"))
    }
