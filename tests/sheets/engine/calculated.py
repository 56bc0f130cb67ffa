"""A planned book's values, without a file."""

from bess_xl.sheets.engine.writer import calculating


def calculate(book):
    with calculating(book):
        pass
