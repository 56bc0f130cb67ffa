import pytest

from bess_xl.markets.records import PriceBatch
from bess_xl.markets.synthetic import demo_prices
from bess_xl.store.opening import open_store
from tests.finance.projects import on_thesis
from tests.sheets.reports import study_report


@pytest.fixture(scope="session")
def finance_report(tmp_path_factory):
    """Makes the report of a year of synthetic day-ahead prices."""
    db = tmp_path_factory.mktemp("finance") / "synthetic.db"
    with open_store(db, write=True) as store:
        store.mark_synthetic()
        store.write(batch for batch in demo_prices() if isinstance(batch, PriceBatch) and batch.market == "day_ahead")

    def report(**typed):
        return study_report(on_thesis(typed, node="DEMO_WEST", start_date="2023-01-01", end_date="2023-12-31"), db=db)

    return report
