"""`python -m ebbwatch.dashboards.grafana` rewrites the packaged JSON from the code."""

from . import JSON_DIRECTORY
from .build import generated_files

for _name, _text in generated_files().items():
    (JSON_DIRECTORY / _name).write_text(_text, encoding="utf-8")
    print(JSON_DIRECTORY / _name)
