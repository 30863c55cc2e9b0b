import pytest
from pytest import approx

from ebbwatch.models.stress.feedback import Factor, Holder, Seller, StopLoss, TrendFollower, run

X = [Factor("x", 100, 0.1)]


def follow(gain, rounds):
    return run(X, [TrendFollower("t", {"x": 10}, gain={"x": gain})], {"x": -1}, rounds)


@pytest.mark.parametrize(
    ("gain", "verdict"),
    [(-5, "damps"), (0, "neutral"), (5, "amplifies"), (10, "diverges"), (12, "diverges"), (-12, "diverges")],
)
def test_a_trend_follower_makes_a_geometric_series(gain, verdict):
    outcome = follow(gain, 8)
    assert outcome.final_shocks["x"] == approx(-sum((gain / 10) ** n for n in range(9)))
    assert outcome.verdict == verdict


def test_a_collapse_stops_at_a_price_of_zero():
    outcome = follow(30, 1000)  # 1 + 3 + 9 + 27 + 81 passes 100
    assert (outcome.verdict, len(outcome.rounds), outcome.final_prices) == ("diverges", 4, {"x": 0})


def test_one_stop_loss_sets_off_the_next():
    desks = [StopLoss(n, {"x": 20}, loss_limit=limit) for n, limit in (("a", 100), ("b", 130), ("c", 500))]
    outcome = run(X, desks, {"x": -5}, 4)
    assert [r.imbalance["x"] for r in outcome.rounds] == [-20, -20, 0, 0]
    assert [p.own_price_loss for p in outcome.participants] == approx([100, 140, 180])


def test_a_sale_spills_over_to_another_factor():
    factors = [Factor("x", 100, 0.1, spillover={"y": 0.05}), Factor("y", 50)]
    outcome = run(factors, [Seller("s", {"x": 40}, units={"x": 40}), Holder("h", {"y": 10})], {}, 2)
    assert outcome.final_shocks == approx({"x": -4, "y": -2})
    assert outcome.participants[1].dynamic_loss == approx(20)


def test_both_approaches_against_discounted_cash_flows():
    def price(rate):
        return sum(3 / (1 + rate / 200) ** n for n in range(1, 21)) + 100 / (1 + rate / 200) ** 20

    market = [Factor("10Y", 6, tenor_years=10)], [Holder("h", {"10Y": 1})], {"10Y": 2}
    assert run(*market, approach="revaluation").static_loss == approx(100 - price(8))
    assert run(*market, approach="sensitivity").static_loss == approx((price(5.999) - price(6.001)) / 0.001)


def test_selling_bonds_raises_their_yield():
    outcome = run([Factor("5Y", 0, 0.01, 5)], [Seller("s", units={"5Y": 100})], {})
    assert outcome.final_shocks["5Y"] == approx(1 / 5)


@pytest.mark.parametrize(
    ("participants", "shock", "cause"),
    [
        ([Holder("h")], {"x": -100}, "no meaningful price"),
        ([Holder("h")], {"y": 1}, "'y', which is not a factor"),
        ([TrendFollower("t", gain={"y": 1})], {"x": 1}, "'t' names 'y'"),
        ([Holder("h"), Holder("h")], {"x": 1}, "more than one participant"),
        ([Holder("h", {"x": float("nan")})], {"x": 1}, "not finite"),
        ([], {"x": 1}, "at least one participant"),
    ],
)
def test_a_bad_market_names_its_fault(participants, shock, cause):
    with pytest.raises(ValueError, match=cause):
        run(X, participants, shock)
