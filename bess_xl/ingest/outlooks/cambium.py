"""NREL's Cambium. The year, area and clock are taken from two rows at the top, because a file's name can be wrong."""

import re
from dataclasses import replace

import pyarrow as pa

from bess_xl.ingest.columns import Columns, PriceColumn, find_roles
from bess_xl.ingest.numbers import NumberReader
from bess_xl.ingest.options import Options
from bess_xl.ingest.outlooks.draft import Draft
from bess_xl.ingest.tables import Chunk, Table
from bess_xl.markets.operators import either, find_operator

SOURCE = "NREL Cambium"
ENERGY, _CAPACITY = "energy_cost_busbar", "capacity_cost_busbar"


def cambium_columns(table: Table, draft: Draft) -> tuple[Columns, Options]:
    """The table gains a column with the price, and the options gain the file's clock."""
    header, rows = [heading.lower() for heading in table.header], table.titles
    top = next((i for i, row in enumerate(rows[:-1]) if "dollar_year" in map(str.lower, row)), None)
    about = {} if top is None else dict(zip(map(str.lower, rows[top]), rows[top + 1], strict=False))
    year, dollar_year = (re.search(r"20\d\d", about.get(key, "").replace(",", "")) for key in ("t", "dollar_year"))
    area = next(filter(None, map(about.get, ("r", "gea", "state", "country"))), None)
    if not (year and dollar_year and area):
        cause = "it has Cambium's columns, but not the rows above them that give its year, area and dollar year"
        raise table.error(cause, "Load an hourly file as NREL publishes it.")
    regions = (find_operator(about.get(key, "").partition("_")[0]) for key in ("raz", "gea"))
    if not (operator := next(filter(None, regions), draft.options.given_operator)):
        raise table.error(f"it does not say whose market the area {area} is in", f"Give --operator: {either()}.")
    if operator.capacity_market:
        draft.say(f"{operator} pays for capacity apart, so Cambium's {_CAPACITY} was left out. Set capacity_price.")
    elif _CAPACITY in header:
        draft.say(f"{operator} has no capacity market, so Cambium's {_CAPACITY} was added to its energy cost.")
    else:
        raise table.error(f"it lacks {_CAPACITY}, which holds {operator}'s scarcity prices", "Keep that column.")
    source = f"{SOURCE}, {about.get('project', '')}, {about.get('scenario', '')}"
    for other in (one for one in draft.sources if one.startswith(SOURCE) and one != source):
        raise table.error(f"it is of {source}, unlike {other}", "Load each scenario as an outlook of its own.")
    draft.sources[source] = None
    draft.dollars.setdefault(int(dollar_year[0]), table.name)
    parts = [header.index(part) for part in ([ENERGY] if operator.capacity_market else [ENERGY, _CAPACITY])]
    numbers = NumberReader(table.delimiter)

    def with_sum(chunk: Chunk) -> Chunk:
        total = numbers.read([chunk.columns[i] for i in parts])[0].reshape(len(parts), -1).sum(axis=0)
        return chunk._replace(columns=[*chunk.columns, pa.chunked_array([pa.array(total, from_pandas=True)])])

    table.body, table.header = map(with_sum, table.body), [*table.header, "price"]
    # Where there are two times, `timestamp` is on Eastern time whatever the area.
    times = header.index("timestamp_local") if "timestamp_local" in header else find_roles(header).get("moment", 0)
    prices = [PriceColumn(len(header), draft.options.node or area, year=year[0])]
    options = replace(draft.options, timezone=draft.options.timezone or about.get("tz"))
    return Columns({"moment": times}, prices, operator=operator), options
