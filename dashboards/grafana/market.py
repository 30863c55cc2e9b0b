"""Spreads, their regimes, and forecasts."""

from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from .board import board, breaches, chosen, variable
from .panels import BP, Panel, figure, graph, listing

_S = chosen("series")


def market() -> Dashboard:
    """`ebbwatch-market`."""
    rows = {"Regimes": _regimes(), "Forecasts": _forecasts()}
    series = variable("series", "Series", '{__name__=~"ebbwatch_spread_bp|ebbwatch_forecast_point"}', True)
    return board("market", "regimes and forecasts", [series], breaches(), rows)


def _of(name: str, by: str = "series", matcher: str = _S) -> str:
    return f"max by ({by}) (ebbwatch_{name}{{{matcher}}})"


def _regimes() -> list[Panel]:
    age = f"time() - {_of('spread_timestamp_seconds')}"
    return [
        figure(
            "Regime",
            "What the books are told. Absent while the filter warms up, and for a price series.",
            {"{{series}}": _of("regime_stressed")},
            words={"0": ("calm", "green"), "1": ("STRESSED", "red")},
            width=8,
        ),
        figure("Spread", "The latest observation.", {"{{series}}": _of("spread_bp")}, BP, width=8),
        figure("Age of the spread", "By the observation's own time.", {"{{series}}": age}, "s", width=8),
        graph(
            "Spread and the states' levels",
            "Each state reverts to its own level.",
            {
                "{{series}}": _of("spread_bp"),
                "{{series}}: {{state}} level": _of("regime_level_bp", "series, state"),
            },
            BP,
        ),
        graph(
            "Probability of stress",
            "The filter's, given the spreads so far.",
            {"{{series}}": _of("regime_stressed_probability")},
            "percentunit",
        )
        .min(0)
        .max(1),
        listing(
            "The states",
            "Speed is per observation, and volatility per square root of one.",
            ("series", "state"),
            {
                "Level, bp": _of("regime_level_bp", "series, state"),
                "Speed": _of("regime_speed", "series, state"),
                "Volatility, bp": _of("regime_volatility_bp", "series, state"),
            },
        ),
        listing(
            "Where the forecasts come from",
            "The blend uses the model server; the filter is the worker's own.",
            ("series", "feed", "source", "model"),
            {"In use": f"ebbwatch_forecast_source{{{_S}}}"},
        ),
    ]


def _forecasts() -> list[Panel]:
    band = graph(
        "$series: next observation",
        "In the series' own units, with the band from the 5% to the 95% quantile.",
        {
            "Latest": _of("forecast_last"),
            "Forecast": _of("forecast_point"),
            "5%": _of("forecast_quantile", matcher=f'{_S}, quantile="0.05"'),
            "95%": _of("forecast_quantile", matcher=f'{_S}, quantile="0.95"'),
        },
        "none",
        24,
    )
    edge = [
        DynamicConfigValue("custom.lineWidth", 0),
        DynamicConfigValue("color", {"mode": "fixed", "fixedColor": "blue"}),
    ]
    fill = [DynamicConfigValue("custom.fillBelowTo", "5%"), DynamicConfigValue("custom.fillOpacity", 20)]
    band.override_by_name("5%", edge).override_by_name("95%", [*edge, *fill])
    return [band.repeat("series").repeat_direction("h").max_per_row(2)]
