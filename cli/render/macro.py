"""Capital paths and model scores as tables."""

from typing import Any

from .terminal import Line, paragraph, print_lines, table


def _attention(weights: dict[str, dict[str, float]]) -> list[Line]:
    names = next(iter(weights.values()))
    rows = [([name, *(f"{one[name]:.3f}" for one in weights.values())], None) for name in names]
    return [Line(), *table("<" + ">" * len(weights), ["DA-RNN attention", *weights], rows)] if rows else []


def print_capital(report: dict[str, Any]) -> None:
    quarters = report["quarters"]
    lines = paragraph(f"{report['scenario']}, {quarters[0]} to {quarters[-1]}, by {report['model']}", "bold")
    for alert in report["alerts"]:
        lines += paragraph(f"ALERT {alert}", "red")
    if not report["alerts"]:
        lines += paragraph(f"No bank's tier 1 ratio falls below {report['floor']:g}%.")
    rows = []
    for bank in report["banks"]:
        figures = [bank["tier1"][0], bank["tier1"][-1]]
        figures += [bank[key] for key in ("tier1_min", "fed_tier1_min", "loss_rate", "fed_loss_rate")]
        rows.append(
            ([bank["name"][:30], *(f"{x:.1f}" for x in figures)], "red" if bank["breached"] else None)
        )
    head = ["Bank", "Tier 1", "End", "Min", "Fed min", "Loss", "Fed loss"]
    lines += [Line(), *table("<>>>>>>", head, rows), *_attention({"Weight": report["attention"]}), Line()]
    note = (
        f"In percent; losses are nine quarters' charge-offs over loans. The Fed's figures are for the "
        f"severely adverse scenario of the {report['exercise']}. Each bank starts from its rates to "
        f"{report['panel_ends']}. Provisions, trading and operational losses are left out, so the minimum is "
        "likely to be too high."
    )
    if report["model"] == "da-rnn":
        note += " Check it against --model fixed-effects, which is harsher in the Fed's scenario."
    print_lines(lines + paragraph(note, hang=""))


def print_comparison(report: dict[str, Any]) -> None:
    scores, relative = report["projectors"], report["relative"]
    rows = [
        ([s["window"], s["model"], f"{s['validation_rmse']:.3f}", f"{s['rmse']:.3f}"], None)
        for s in report["generators"]
    ]
    lines = [*table("<<>>", ["Window", "Generator", "Validation", "Test RMSE"], rows), Line()]
    rows = [
        ([s["split"], s["model"], *(f"{x:.3f}" for x in s["one_quarter"] + s["eight_quarters"])], None)
        for s in scores
    ]
    lines += table("<<>>>>", ["Split", "Test RMSE", "Loss 1q", "Revenue 1q", "Loss 8q", "Revenue 8q"], rows)
    rows = [([name, *(f"{x[name]:.3f}" for x in relative.values())], None) for name in relative["validation"]]
    lines += [Line(), *table("<>>>", ["Over last quarter's", "Validation 8q", "Test 1q", "Test 8q"], rows)]
    print_lines(lines + _attention({s["split"]: s["attention"] for s in scores if s["attention"]}))
