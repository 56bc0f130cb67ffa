"""Clients for ERCOT's and MISO's services, which fetch documents into an archive, and the accounts that they need."""

import re
from dataclasses import dataclass

from bess_xl.credentials import delete_secret, get_secret, set_secret, variable_name
from bess_xl.errors import InputError
from bess_xl.markets.operators import either, find_operator

HEADER_VALUE = re.compile("[!-~]+")


@dataclass(frozen=True)
class Account:
    operator: str
    sign_up: str
    parts: tuple[str, ...]
    needed_for_hubs: bool

    def secret_name(self, part: str) -> str:
        return f"{self.operator.lower()}_{part}"

    def read(self, otherwise: str = "") -> dict[str, str]:
        """Every part of the account, or an error that says how to get one and ends with `otherwise`."""
        found = {part: get_secret(self.secret_name(part)) or "" for part in self.parts}
        if missing := [part for part in self.parts if not found[part]]:
            variables = ", ".join(variable_name(self.secret_name(part)) for part in missing)
            raise InputError(
                f"This download needs your {self.operator} API account, and bess-xl has no {' or '.join(missing)}.",
                f"Register for free at {self.sign_up}, then run `bess-xl login {self.operator.lower()}` "
                f"or set {variables}. {otherwise}".strip(),
            )
        return self._checked(found)

    def save(self, values: dict[str, str]) -> None:
        for part, value in self._checked(values).items():
            set_secret(self.secret_name(part), value)

    def forget(self) -> bool:
        removed = [delete_secret(self.secret_name(part)) for part in self.parts]
        return any(removed)

    def _checked(self, values: dict[str, str]) -> dict[str, str]:
        """Pasted names and keys often bring a space along. A password may end in one on purpose."""
        values = {part: values[part] if part == "password" else values[part].strip() for part in self.parts}
        for part, value in values.items():
            if not value or (part == "key" and not HEADER_VALUE.fullmatch(value)):
                raise InputError(
                    f"The {self.operator} {part} is blank or holds a character that cannot be part of it.",
                    f"Copy it again from {self.sign_up}, and run `bess-xl login {self.operator.lower()}`.",
                )
        return values


ACCOUNTS = {
    "ERCOT": Account("ERCOT", "https://apiexplorer.ercot.com", ("username", "password", "key"), needed_for_hubs=False),
    "MISO": Account("MISO", "https://data-exchange.misoenergy.org", ("key",), needed_for_hubs=True),
}


def account_of(name: str) -> Account:
    known = find_operator(name)
    if known and known.name in ACCOUNTS:
        return ACCOUNTS[known.name]
    instead = f" For {known}, save its reports from its website and load them with `bess-xl import`." * bool(known)
    raise InputError(f"There are no downloads from {name!r}.", f"Choose {either(ACCOUNTS).lower()}.{instead}")
