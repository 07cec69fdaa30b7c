from tests.support.dashboard import serving
from tests.support.holdings import monitor_of, on, priced


def test_the_var_of_earlier_holdings_does_not_stand_in_for_unpriced_ones(tmp_path):
    books = [on(60, {"A": 1e6}), on(89, {"A": 1e6, "NEW": 5e6})]
    with monitor_of(priced(), books, db=tmp_path / "fund.db"), serving(tmp_path / "fund.db") as site:
        for page in (site.get("/"), site.get("/series", series="fund")):
            assert "has no prices" in page.text
            assert "last reported" not in page.text.lower()
