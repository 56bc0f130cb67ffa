"""Runs rows on arrays of projects. A row is worked out when it is first read, so only what a result needs is."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from bess_xl.finance.formulas import EMPTY, FUNCTIONS, Mixed, Node, Value, choose, numbers, parse, rearranged
from bess_xl.finance.rows import Row, figure
from bess_xl.finance.timeline import YEARS
from bess_xl.inputs import SPECS, Inputs
from bess_xl.inputs.parsing import NONE

Cells = Mapping[str, Value]
"""Values by the key of an input, a row or a defined name."""
_Patch = tuple[Any, Value]
"""Which projects have a value of their own, and that value."""


class Rules:
    """Some rows, and which of them read which. An input that has a row `automatic_<key>` takes it unless typed."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows: dict[str, Row] = {}
        for row in rows:
            if row.key in self.rows or row.key in SPECS:
                raise ValueError(f"The key {row.key} is used twice")
            self.rows[row.key] = row
        self.automatic = [key for key in SPECS if f"automatic_{key}" in self.rows]
        self.rows |= {key: figure(key, SPECS[key].label, "", f"{{automatic_{key}}}") for key in self.automatic}
        self._reads = {key: {row.table[0]} if row.table else row.mentions for key, row in self.rows.items()}
        self._reached: dict[tuple[frozenset[str], frozenset[str]], frozenset[str]] = {}
        self._readers: dict[str, set[str]] = defaultdict(set)
        for reader, keys in self._reads.items():
            for key in keys:
                self._readers[key].add(reader)

    def reached(self, changed: Iterable[str], held: Set[str] = frozenset()) -> frozenset[str]:
        """The keys whose values may move with these, while those that are `held` stay."""
        asked = frozenset(changed), frozenset(held)
        if asked not in self._reached:
            self._reached[asked] = _spread(asked[0], lambda key: self._readers.get(key, set()) - held)
        return self._reached[asked]

    def needed(self, wanted: Iterable[str], among: Set[str] | None = None) -> frozenset[str]:
        """The keys that these read, directly or through rows that are `among` the given ones."""
        return _spread(wanted, lambda key: self._reads.get(key, set()) if among is None or key in among else set())

    @cached_property
    def loops(self) -> dict[str, frozenset[str]]:
        """For each row that depends on itself in another year, the rows that must be stepped through with it."""
        stepped = {key for row in self.rows.values() for key, part in row.uses if part in ("prev", "next")}
        loops = (self.reached(self._readers[key]) & self.needed([key]) for key in stepped)
        return {key: loop for loop in loops for key in loop}


def _spread(keys: Iterable[str], neighbours: Callable[[str], Set[str]]) -> frozenset[str]:
    found = set(keys)
    waiting = list(found)
    while waiting:
        more = neighbours(waiting.pop()) - found
        found |= more
        waiting += more
    return frozenset(found)


class Model:
    """`model[key]` is the value of a row or an input, in one of the shapes that `formulas` describes."""

    def __init__(self, rules: Rules, cells: Cells) -> None:
        """`cells` take the place of any rows with their keys."""
        self.rules, self.cells = rules, cells
        self._values: dict[str, Value] = {}
        self._patches: dict[str, list[_Patch]] = {}
        self._parent: Model | None = None
        self._moved: frozenset[str] = frozenset()

    def __getitem__(self, key: str) -> Value:
        if key not in self._values:
            with np.errstate(all="ignore"):
                self._values[key] = _shared(self._find(key))
        return self._values[key]

    def varied(self, changes: Cells) -> "Model":
        """The same with other values for some inputs or rows. What they do not reach is not worked out again."""
        model = Model(self.rules, {**self.cells, **changes})
        model._patches = {key: patches for key, patches in self._patches.items() if key not in changes}
        model._parent, model._moved = self, self.rules.reached(changes)
        return model

    def batch(self, cases: Sequence[Cells]) -> "Model":
        """A project for each case: this model, with that case's own values for some inputs or rows."""
        columns: dict[str, dict[int, Value]] = defaultdict(dict)
        for project, case in enumerate(cases):
            for key, value in case.items():
                columns[key][project] = value
        model = Model(self.rules, self.cells)
        model._patches = {key: _patches(column, len(cases)) for key, column in columns.items()}
        model._parent, model._moved = self, self.rules.reached(columns)
        return model

    def calculate(self, formula: str, **more: Value) -> Value:
        """A formula that is no row. It may name `more` in braces too."""
        with np.errstate(all="ignore"):
            return _Scope(lambda key: more[key] if key in more else self[key]).value(parse(formula))

    def values_of(self, formulas: Mapping[str, str], **more: Value) -> dict[str, Value]:
        """What some formulas come to here, each in the shape of the input or row whose place it is to take."""
        values = {key: self.calculate(formula, **more) for key, formula in formulas.items()}
        lines = (key for key in values if key in self.rules.rows and self.rules.rows[key].yearly)
        return values | {key: as_line(values[key]) for key in lines}

    def _find(self, key: str) -> Value:
        if self._parent and key not in self._moved:
            return self._parent[key]
        if key in self.cells:
            value = self.cells[key]
        elif key in self.rules.loops:
            self._step_through(self.rules.loops[key] - self.cells.keys())
            return self._values[key]
        else:
            value = self._work_out(self.rules.rows[key])
        for chosen, own in self._patches.get(key, ()):
            value = choose(chosen, own, value)
        return value

    def _work_out(self, row: Row) -> Value:
        if row.table:
            return _typed_line(self[row.table[0]], *row.table)
        if isinstance(row.constant, tuple):
            return np.array(row.constant, dtype=float)[:, None]
        if row.constant is not None:
            return row.constant if isinstance(row.constant, str) else np.float64(row.constant)
        if not row.formula:
            raise KeyError(row.key)
        value = _Scope(self.__getitem__).value(parse(row.formula))
        return as_line(value) if row.yearly else value

    def _step_through(self, loop: frozenset[str]) -> None:
        """Rows that read one another's year before are worked out a year at a time."""
        trees = {key: parse(self.rules.rows[key].formula) for key in loop}
        year = _Year(_Scope(self.__getitem__), trees, self._patches)
        steps = [year.step(number) for number in range(len(YEARS))]
        for key in loop:
            line = [cells[key] for cells in steps]
            alike = len({cell.shape for cell in line}) == 1
            stacked = np.array(line if alike else np.broadcast_arrays(*line), dtype=float)
            self._values[key] = _shared(stacked.reshape(len(YEARS), -1))


class _Scope:
    """Works out formulas for all years at once, and each distinct part of them only once."""

    def __init__(self, read: Callable[[str], Value]) -> None:
        self.read = read
        self.known: dict[Node, Value] = {}

    def value(self, node: Node) -> Value:
        if (value := self.known.get(node)) is None:
            value = self.known[node] = self._work_out(node)
        return value

    def _work_out(self, node: Node) -> Value:
        if node.function == "IF":
            return self._either(*node.arguments)
        if node.function:
            return FUNCTIONS[node.function](*map(self.value, node.arguments))
        return _part(self.read(node.key), node.part) if node.key else node.constant

    def _either(self, test: Node, first: Node, second: Node) -> Value:
        """A side that no project takes is not worked out, which spares the rows of features that are not in use."""
        condition = self.value(test)
        taken = np.count_nonzero(condition) if condition.ndim else bool(condition)
        if taken in (0, condition.size):
            return self.value(first if taken else second)
        return choose(condition, self.value(first), self.value(second))


class _Year(_Scope):
    """Works out a loop's rows one year at a time. What does not depend on them is worked out for all years."""

    def __init__(self, whole: _Scope, trees: Mapping[str, Node], patches: Mapping[str, list[_Patch]]) -> None:
        super().__init__(whole.read)
        self.whole, self.trees, self.patches, self.loop = whole, trees, patches, frozenset(trees)
        self.outside: dict[Node, list[Value]] = {}
        self.year, self.before = 0, dict.fromkeys(trees, np.float64(0))

    def step(self, year: int) -> dict[str, Any]:
        self.year, self.known = year, {}
        self.before = {key: self._cell(key) for key in self.trees}
        return self.before

    def _cell(self, key: str) -> Value:
        value = self.value(self.trees[key])
        for chosen, own in self.patches.get(key, ()):
            value = choose(chosen, _by_year(own)[self.year], value)
        return value

    def _work_out(self, node: Node) -> Value:
        if node not in self.outside and self.loop.isdisjoint(node.keys):
            self.outside[node] = _by_year(self.whole.value(node))
        if node in self.outside:
            return self.outside[node][self.year]
        if node.function:
            return super()._work_out(node)
        if node.part not in ("", "prev"):
            raise ValueError(f"The model is circular at {node.key}")
        return self.before[node.key] if node.part else self._cell(node.key)


def _by_year(value: Value) -> list[Value]:
    shape = numbers(value).shape
    if len(shape) < 2 or shape[-2] == 1:
        return [value] * len(YEARS)
    if type(value) is np.ndarray and len(shape) == 2:
        return list(value[:, 0] if shape[1] == 1 else value)
    return [rearranged(value, itemgetter((..., slice(year, year + 1), slice(None)))) for year in range(len(YEARS))]


def as_line(value: Value) -> Value:
    """A figure repeated in every year. A line stays as it is."""
    if numbers(value).ndim == 2:
        return value
    return rearranged(value, lambda array: np.broadcast_to(array, (len(YEARS), np.size(array))))


def _part(value: Value, part: str) -> Value:
    if not part:
        return value
    if part in ("prev", "next"):
        shifted, beyond = np.roll(FUNCTIONS["N"](value), 1 if part == "prev" else -1, axis=0), -(part == "next")
        shifted[beyond] = 0
        return shifted
    if part == "to_date":
        return choose((YEARS[:, None] <= YEARS)[..., None], _part(value, "all"), EMPTY)
    if part in ("all", "later"):
        return rearranged(value, lambda line: line[int(part == "later") :, None])
    return rearranged(value, lambda line: line[-1 if part == "last" else int(part)])


def _shared(value: Value) -> Value:
    """Projects that agree on a row share one column of it, which keeps much of the model off the projects' axis."""
    if type(value) is not np.ndarray or value.ndim == 0 or value.shape[-1] < 2:
        return value[0] if type(value) is np.ndarray and value.shape == (1,) else value
    first = value[..., :1]
    if (first == value[..., -1:]).all() and (first == value).all():
        return first[0] if value.ndim == 1 else first.copy()
    return value


def _patches(values: Mapping[int, Value], count: int) -> list[_Patch]:
    """All the plain numbers are one patch. Any other value is one for the projects that have it."""
    figures, others = np.full(count, np.nan), {}
    for project, value in values.items():
        if isinstance(value, float) and value == value:
            figures[project] = value
            continue
        identity = value if isinstance(value, str) else id(value)
        if identity not in others:
            others[identity] = np.zeros(count, dtype=bool), value
        others[identity][0][project] = True
    chosen = ~np.isnan(figures)
    return [*others.values(), *[(chosen, figures)] * bool(chosen.any())]


def _typed_line(table: Mixed, key: str, row: int) -> Mixed:
    count = SPECS[key].shape[1]
    line = np.full((len(YEARS), table.numbers.shape[-1]), np.nan)
    line[1 : 1 + count] = table.numbers[row * count : (row + 1) * count, 0]
    return Mixed(line, None)


@lru_cache(maxsize=1024)
def input_value(key: str, value: Any) -> Value:
    """An input as its cell holds it: a choice is its code, a switch `yes` or `no`, and an absent value `none`."""
    spec = SPECS[key]
    if spec.kind == "table":
        cells = np.full((spec.shape[0] * spec.shape[1], 1, 1), np.nan)
        cells[: len(value or ()), 0, 0] = value or ()
        return Mixed(cells, None)
    if value is None:
        return NONE
    if spec.kind == "choice" and value not in spec.choices:
        raise ValueError(f"{key} cannot be '{value}'")
    if spec.kind == "switch":
        return "yes" if value else "no"
    return str(value) if spec.kind in ("choice", "text", "date") else np.float64(value)


def input_cells(inputs: Inputs, keys: Iterable[str] = SPECS) -> dict[str, Value]:
    """An automatic input that was not typed has no cell, so that its row gives it."""
    cells = {}
    for key in keys:
        value, automatic = getattr(inputs, key), SPECS[key].automatic
        if automatic:
            cells[f"typed_{key}"] = np.float64(value is not None)
        if value is not None or not automatic:
            cells[key] = input_value(key, value)
    return cells
