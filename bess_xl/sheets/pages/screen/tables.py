"""The long tables, with a filter on every column: places, options, buses with the same prices, nodes kept apart."""

import pandas as pd

from bess_xl.sheets.engine import styles
from bess_xl.sheets.engine.styles import Style
from bess_xl.sheets.pages.values import INDENTED_NAME, NAME, RANK, Columns, Pages, input_cell, input_column
from bess_xl.studies.neighbours import NEIGHBOUR_COLUMNS
from bess_xl.studies.screen.ranking import FAILED, INCOMPLETE, NO_OUTLOOK, SAME_PRICES, Ranking
from bess_xl.studies.screen.study import ScreenStudy
from bess_xl.studies.spreads import SPREAD_HOURS

_WORDS_FOR_NONE = {
    "year1_revenue": {
        "project_irr": "no IRR",
        "equity_irr": "no IRR",
        "project_payback": "never",
        "equity_payback": "never",
    },
    "recent_project_npv": {"recent_project_irr": "no IRR", "recent_equity_irr": "no IRR"},
    "base_project_npv": {"base_project_irr": "no IRR"},
}
"""Where a row has the first figure, the words for each return that does not exist."""
_STATUS_WORDS = {NO_OUTLOOK: "No outlook", INCOMPLETE: "Lacks prices", FAILED: "Failed"}
_NAMES_IN_CELL = 2000
_MOST_OPTIONS_LISTED = 100_000
_WORD = Style(align="center")

_WHO: Columns = {
    "hub": ("Hub", NAME, 14),
    "zone": ("Zone", NAME, 13),
    "coverage": ("Coverage", styles.PERCENT, 10),
}
_RESULTS: Columns = {
    "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS | styles.BOLD, 11),
    "year1_revenue": ("Year-1\nrevenue", styles.DOLLARS, 13),
    "project_irr": ("Project\nIRR", styles.FINE_PERCENT, 9),
    "equity_irr": ("Shareholder IRR", styles.FINE_PERCENT, 12),
    "project_npv": ("Project NPV", styles.DOLLARS, 13),
    "equity_npv": ("Shareholder NPV", styles.DOLLARS, 13),
    "project_payback": ("Project payback, years", styles.WHOLE, 9),
    "equity_payback": ("Shareholder payback, years", styles.WHOLE, 12),
}
_LIFETIME: Columns = {
    "npv_per_kw": ("Project NPV, $/kW", styles.DOLLARS | styles.BOLD, 11),
    "outlook_series": ("Outlook series", INDENTED_NAME, 16),
    "outlook_premium": ("Premium over that series", styles.SIGNED_PERCENT, 10),
    "base_project_irr": ("Project IRR on history", styles.FINE_PERCENT, 10),
}
_RECENT: Columns = {
    "recent_start_date": ("Latest year, from", INDENTED_NAME, 12),
    "recent_end_date": ("Latest year, to", NAME, 11),
    "recent_revenue_per_mw_year": ("Latest year, $/MW-year", styles.DOLLARS | styles.BOLD, 11),
    "recent_project_irr": ("Project IRR, latest year", styles.FINE_PERCENT, 11),
    "recent_equity_irr": ("Shareholder IRR, latest year", styles.FINE_PERCENT, 12),
}
_SPREADS: Columns = {
    key: column
    for hours in SPREAD_HOURS
    for key, column in {
        f"tb{hours}": (f"TB{hours}, $/MW-year", styles.DOLLARS, 11),
        f"tb{hours}_share": (f"Revenue as share of TB{hours}", styles.PERCENT, 10),
    }.items()
} | {f"real_time_tb{hours}": (f"Real-time TB{hours}, $/MW-year", styles.DOLLARS, 11) for hours in SPREAD_HOURS}
_FLAGS: Columns = {"traded": ("Prices traded", NAME, 24), "method": ("Figures", NAME, 10)}
_MARGINALS: Columns = {
    "marginal_hub_revenue": ("Marginal hub revenue, $/MW-year", styles.SIGNED_DOLLARS, 12),
    "marginal_hub_share": ("Marginal hub, %", styles.SIGNED_PERCENT, 9),
    "marginal_node_revenue": ("Marginal node revenue, $/MW-year", styles.SIGNED_DOLLARS, 13),
    "marginal_node_share": ("Premium over hub", styles.SIGNED_PERCENT, 10),
    "recent_hub_premium": ("Premium, latest year", styles.SIGNED_PERCENT, 10),
    "hub_premium_change": ("Change in premium", styles.SIGNED_PERCENT, 10),
}
_PRICES: Columns = {
    "price_mean": ("Mean price, $/MWh", styles.DECIMAL, 9),
    "price_deviation": ("Price deviation, $/MWh", styles.DECIMAL, 10),
    "negative_hours_per_year": ("Negative\nhours\na year", styles.WHOLE, 10),
    "best_days_share": ("From best 1% of days", styles.PERCENT, 10),
    "curtailed_hours_per_year": ("Curtailed solar hours a year", styles.WHOLE, 11),
    "average_solar_price": ("Average\nsolar price, $/MWh", styles.DECIMAL, 11),
}
_STANDING: Columns = {
    "volatility_class": ("Volatility class", _WORD, 10),
    "persistently_volatile": ("Most volatile every year", _WORD, 11),
    "best_year_rank": ("Best\nyearly\nrank", styles.WHOLE, 9),
    "worst_year_rank": ("Worst\nyearly\nrank", styles.WHOLE, 9),
    "percentile": ("Percentile", styles.FINE_PERCENT, 10),
}
_NEIGHBOURS: Columns = {
    key: (heading, INDENTED_NAME if key == "county" else styles.WHOLE, 13)
    for key, (heading, _) in NEIGHBOUR_COLUMNS.items()
}
_RANK: Columns = {"rank": ("Rank", RANK, 7)}
_NODE: Columns = {"site": ("Site", NAME | styles.BOLD, 22), "node": ("Node", NAME | styles.BOLD, 22)}
_NOTE: Columns = {"note": ("Note", NAME, 60)}


def draw(pages: Pages, ranking: Ranking) -> None:
    table = with_words(ranking.table, ranking.has_other_latest_year)
    by_year: Columns = {
        f"revenue_{year}": (f"Revenue {ranking.year_label(year)}, $/MW-year", styles.DOLLARS, 14)
        for year in ranking.years
    }
    starred = "A starred year is only partly in the period; its days are scaled up to 365. " * any(
        "*" in heading for heading, _, _ in by_year.values()
    )
    premiums: Columns = {
        f"hub_premium_{year}": (f"Premium over hub, {ranking.year_label(year)}", styles.SIGNED_PERCENT, 10)
        for year in ranking.years
    }
    own = {key: input_column(key) for key in ranking.scenario.own_keys}
    for key in own:
        table[key] = [input_cell(key, getattr(ranking.scenario.sites[row].inputs, key)) for row in table.index]
    lifetime = _LIFETIME if ranking.ranked_by in _LIFETIME else {}
    results = _FLAGS | own | lifetime | _RESULTS | _RECENT
    figures = _WHO | results | _NEIGHBOURS | _MARGINALS | premiums | by_year | _SPREADS | _PRICES | _STANDING

    twins = table[table["status"] == SAME_PRICES]
    others = twins.groupby("same_as")["node"].agg(", ".join).str.slice(0, _NAMES_IN_CELL)
    places = table.loc[ranking.places.index]
    group: Columns = {
        "group_size": ("Buses", styles.WHOLE, 7),
        "others": ("Buses with the same prices", INDENTED_NAME, 40),
    }
    rows = places.assign(others=places["node"].map(others))
    text = f"{starred}A row for each place: buses with identical prices count once."
    pages.listing("Ranking", text, rows, _RANK | _NODE | figures | group | _NOTE)

    same_as: Columns = {"same_as": ("Same prices as", NAME, 22)}
    text = "Each of these buses has exactly the prices, and so the rank, of a place on the Ranking sheet."
    pages.listing("Same prices", text, twins, _RANK | _NODE | same_as | figures)

    apart = table[table["rank"].isna()]
    text = "Not ranked. Any figures scale up the days that the node has, and cannot be compared with the others."
    columns = _NODE | {"status": ("Status", NAME, 13)} | _NOTE | _WHO | results | by_year | _PRICES
    pages.listing("Kept apart", text, apart.replace({"status": _STATUS_WORDS}), columns)


def draw_options(pages: Pages, study: ScreenStudy) -> None:
    columns: Columns = {
        "option_rank": ("Rank", RANK, 7),
        **_NODE,
        "words": ("Scenario", NAME, 44),
        "best_here": ("Best for\nthis place", _WORD, 10),
        "equity_npv": ("Shareholder NPV", styles.DOLLARS | styles.BOLD, 13),
        **{key: _RESULTS[key] for key in ("equity_irr", "project_npv", "project_irr")},
        "revenue_per_mw_year": ("Revenue, $/MW-year", styles.DOLLARS, 11),
        "capex_per_kw": ("CAPEX, $/kW", styles.DOLLARS, 9),
        "contract_price": ("Contract price, $/kW-year", styles.DOLLARS, 11),
        "debt_amount": ("Loan", styles.DOLLARS, 13),
        "breakeven_contract_price": ("Breakeven price, $/kW-year", styles.DOLLARS, 11),
        "method": ("Figures", INDENTED_NAME, 10),
    }
    rows = with_words(study.options[:_MOST_OPTIONS_LISTED], False)
    text = "Every place in every scenario, by shareholders' NPV."
    if len(rows) < len(study.options):
        text = f"The best {len(rows):,} of {len(study.options):,}, by shareholders' NPV. A CSV or Parquet file has all."
    pages.listing("Options", text, rows.assign(best_here=rows["best_here"].map({True: "yes"})), columns)


def with_words(table: pd.DataFrame, latest_year: bool) -> pd.DataFrame:
    """A return that does not exist, a yes or no, and the flags that tell some rows from others, in plain words."""
    table = table if latest_year else table.drop(columns=[*_RECENT, "recent_hub_premium", "hub_premium_change"])
    words = {
        key: table[key].astype(object).mask(table[key].isna() & table[known].notna(), word)
        for known, absent in _WORDS_FOR_NONE.items()
        for key, word in absent.items()
        if key in table
    }
    words["persistently_volatile"] = table["persistently_volatile"].map({True: "yes", False: "no"})
    if table["real_time_only"].any() or table["real_time_minutes"].nunique() > 1:
        markets = table["real_time_only"].map({True: "Real time alone", False: "Both markets"})
        lengths = table["real_time_minutes"].map(lambda minutes: f", {minutes:g} min", na_action="ignore")
        words["traded"] = (markets + lengths.astype("str")).fillna("Day-ahead").where(table["days"] > 0)
    if table["estimated"].any():
        words["method"] = table["estimated"].map({True: "Estimate", False: "Exact"}).where(table["days"] > 0)
    return table.assign(**words)
