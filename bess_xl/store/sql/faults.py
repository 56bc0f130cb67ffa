"""What a driver's error means for the user, and whether trying again can help."""

from dataclasses import dataclass

from bess_xl.errors import StoreError
from bess_xl.store.sql.address import PASSWORD_VARIABLE, Address


@dataclass(frozen=True)
class Fault:
    cause: str
    """With `{}` for the database."""
    remedy: str
    transient: bool = False
    unreachable: bool = False


LOGIN = Fault(
    "The login to {} was refused.",
    "Check the user name and password, and that this login may use the database. Save the password with "
    f"`bess-xl database URL --password`, or put it in {PASSWORD_VARIABLE}.",
)
NO_DATABASE = Fault("Cannot open {}.", "Check its name, and that your login may use it. bess-xl creates no databases.")
UNREACHABLE = Fault(
    "Cannot reach {}.",
    "Check the server's name and port, that it is running, and any VPN or firewall.",
    unreachable=True,
)
DENIED = Fault(
    "Your login lacks a right that it needs in {}.",
    "Ask its administrator: reading needs SELECT, importing also INSERT and UPDATE, removing prices or replacing an "
    "outlook also DELETE, and the first import or a self-test the right to create a schema, tables and views.",
)
READ_ONLY = Fault("Cannot write to {}, which is read-only.", "Import into a database that can be written to.")
FULL = Fault(
    "There is no room left in {}.", "Free some space and run the command again; what was stored before is intact."
)
BUSY = Fault("Another job has kept {} locked for too long.", "Run the command again when that job has finished.")
INTERRUPTED = Fault(
    "The work in {} was interrupted.", "Run the command again; what was stored before is intact.", transient=True
)
ALTERED = Fault(
    "A table or column is missing from {}.",
    "If it was dropped or renamed, put it back; the scripts in bess-xl's sql folder show what a store holds.",
)
OTHER = Fault("Cannot work with {}.", "Check the URL, or show this message to the database's administrator.")


def store_error(address: Address, fault: Fault, detail: str = "") -> StoreError:
    """The fault in plain words, then the driver's own."""
    if address.password:
        detail = detail.replace(address.password, "***")
    detail = " ".join(detail.split())
    said = f" The driver said: {detail[:400].rstrip('. ')}." if detail else ""
    return StoreError(fault.cause.format(address.label) + said, fault.remedy)
