"""Print the installed version of everything that ebbwatch and its extras depend on."""

import tomllib
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
groups = [project["dependencies"], *project["optional-dependencies"].values()]
pending = [Requirement(line) for group in groups for line in group]
seen: set[str] = set()
pins: dict[str, str] = {}
while pending:
    wanted = pending.pop()
    if str(wanted) in seen:
        continue
    seen.add(str(wanted))
    try:
        found = distribution(wanted.name)
    except PackageNotFoundError:
        raise SystemExit(f"{wanted.name} is not installed: install every extra first") from None
    pins[canonicalize_name(wanted.name)] = found.version
    for needed in map(Requirement, found.requires or ()):
        if not needed.marker or any(needed.marker.evaluate({"extra": e}) for e in ("", *wanted.extras)):
            pending.append(needed)

print("# The versions that the tests pass with. Written by `make constraints`.")
for name, version in sorted(pins.items()):
    print(f"{name}=={version}")
