"""The four kinds of panel. Each takes its queries as a mapping from legend or column name to PromQL."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import barchart, common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from . import DATASOURCE_UID

Panel = stat.Panel | timeseries.Panel | table.Panel | barchart.Panel
_P = TypeVar("_P", stat.Panel, timeseries.Panel, table.Panel, barchart.Panel)
Steps = Sequence[tuple[float | None, str]]

DATASOURCE = kinds.DataSourceRef(type_val="prometheus", uid=DATASOURCE_UID)
CRORE, DAYS, BP = "suffix: crore", "suffix: days", "suffix: bp"
# Grafana paints a missing figure in the first colour, so the first is never green.
PLAIN: Steps = ((None, "text"),)
BAD_IF_ANY: Steps = ((None, "red"), (0, "green"), (1e-9, "red"))
WARN_IF_ANY: Steps = ((None, "orange"), (0, "green"), (1e-9, "orange"))
BAD_IF_NONE: Steps = ((None, "red"), (1, "green"))
_READY = "max(ebbwatch_ready == 1)"
_STATES = {"0": ("within", "green"), "1": ("WARNING", "orange"), "2": ("BREACHED", "red")}


def or_zero(query: str) -> str:
    """Zero for an empty result, but only while a worker is ready: silence must not read as all clear."""
    return f"{query} or on () 0 * {_READY}"


def or_none(query: str, label: str) -> str:
    """One row that says "none" for an empty result, on the same condition."""
    return f'{query} or on () label_replace(0 * {_READY}, "{label}", "none", "", "")'


def figure(
    title: str,
    about: str,
    queries: Mapping[str, str],
    unit: str = "none",
    steps: Steps = PLAIN,
    words: Mapping[str, tuple[str, str]] | None = None,
    width: int = 4,
) -> stat.Panel:
    """The figure now. The query is instant, so a dead worker's last figure does not linger."""
    panel = _common(stat.Panel(), title, about, width, 4).unit(unit).thresholds(_thresholds(steps))
    panel.graph_mode(kinds.BigValueGraphMode.NONE).reduce_options(common.ReduceDataOptions().calcs(["last"]))
    if words:
        panel.mappings([_words(words)])
    for target in _targets(queries):
        panel.with_target(target.instant())
    return panel


def graph(title: str, about: str, queries: Mapping[str, str], unit: str, width: int = 12) -> timeseries.Panel:
    """Figures over time. A series whose legend ends in "limit" or "warning" is drawn as a dashed line."""
    panel = _common(timeseries.Panel(), title, about, width, 8).unit(unit).legend(_legend())
    panel.line_width(2).tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI))
    if any("{{level}}" in legend for legend in queries):
        for level, colour in ("limit", "red"), ("warning", "orange"):
            style = [
                model.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [10, 10]}),
                model.DynamicConfigValue("color", {"mode": "fixed", "fixedColor": colour}),
            ]
            panel.override_by_regexp(f"/.* {level}$/", style)
    for target in _targets(queries):
        panel.with_target(target.range())
    return panel


def listing(
    title: str, about: str, labels: Sequence[str], columns: Mapping[str, str], width: int = 12
) -> table.Panel:
    """A row for each set of `labels`, largest first column on top, or by maturity if `order` is a label."""
    panel = _tabulate(_common(table.Panel(), title, about, width, 10), labels, columns).unit("locale")
    panel.no_value("-")
    if "State" in columns:
        style = [
            model.DynamicConfigValue("mappings", [_words(_STATES)]),
            model.DynamicConfigValue("custom.cellOptions", {"type": "color-text"}),
        ]
        panel.override_by_name("State", style)
    if "entity" in labels:
        url = "/d/ebbwatch-entity?var-entity=${__value.raw:percentencode}&${__url_time_range}"
        link = model.DynamicConfigValue("links", [{"title": "Open this entity", "url": url}])
        panel.override_by_name("entity", [link])
    return panel


def ladder(title: str, about: str, columns: Mapping[str, str], unit: str) -> barchart.Panel:
    """Bars for each maturity bucket, shortest first."""
    panel = _tabulate(_common(barchart.Panel(), title, about, 12, 10), ("bucket", "order"), columns)
    return panel.unit(unit).x_field("bucket").legend(_legend())


def _common(panel: _P, title: str, about: str, width: int, height: int) -> _P:
    panel.title(title).description(about).datasource(DATASOURCE).no_value("NO DATA")
    return panel.span(width).height(height)


def _tabulate(panel: _P, labels: Sequence[str], columns: Mapping[str, str]) -> _P:
    grouped = {name: f"max by ({', '.join(labels)}) ({query})" for name, query in columns.items()}
    for target in _targets(grouped):
        panel.with_target(target.instant().format(PromQueryFormat.TABLE))
    fields: list[str] = ["Value"]  # Grafana's names for the columns
    if len(columns) > 1:
        fields = [f"Value #{ref}" for ref in ascii_uppercase[: len(columns)]]
    steps: dict[str, object] = {"merge": {}}
    if "order" in labels:
        steps["convertFieldType"] = {"conversions": [{"targetField": "order", "destinationType": "number"}]}
        steps["sortBy"] = {"sort": [{"field": "order"}]}
    else:
        steps["sortBy"] = {"sort": [{"field": fields[0], "desc": True}]}
    steps["organize"] = {
        "excludeByName": {"Time": True, "order": True},
        "indexByName": {name: index for index, name in enumerate([*labels, *fields])},
        "renameByName": dict(zip(fields, columns, strict=True)),
    }
    return panel.transformations([model.DataTransformerConfig(id_val=k, options=v) for k, v in steps.items()])


def _targets(queries: Mapping[str, str]) -> list[prometheus.Dataquery]:
    return [
        prometheus.Dataquery().datasource(DATASOURCE).ref_id(ref).expr(query).legend_format(legend)
        for ref, (legend, query) in zip(ascii_uppercase, queries.items(), strict=False)
    ]


def _legend() -> common.VizLegendOptions:
    legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    return legend.placement(kinds.LegendPlacement.BOTTOM)


def _thresholds(steps: Steps) -> dashboard.ThresholdsConfig:
    config = dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE)
    return config.steps([model.Threshold(value, colour) for value, colour in steps])


def _words(words: Mapping[str, tuple[str, str]]) -> model.ValueMap:
    return model.ValueMap({value: model.ValueMappingResult(*shown) for value, shown in words.items()})
