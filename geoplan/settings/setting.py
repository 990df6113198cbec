"""What is declared of a setting."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple


class Range(NamedTuple):
    """The values that a number may take, with both ends included."""

    noun: str
    """Its name in an error, as in "The receiver height is -3 m"."""
    low: float
    high: float
    unit: str = ""


class FormField(NamedTuple):
    """Where the planner asks for a setting."""

    section: Literal["device", "covered", "traffic", "map", "report"]
    blank: str = ""
    """Shown while the field is empty."""
    is_wide: bool = False
    tip: str = ""
    label: str = ""
    """For a field that takes less than the setting does, so that no message should point at it."""


@dataclass(frozen=True)
class Setting:
    """One setting, from which its flag, its check, its field and its names in messages follow."""

    key: str
    _: KW_ONLY
    keyword: str = ""
    """The Python argument, if it is not the key."""
    owner: str = ""
    """The class that takes that argument, if the job's function does not."""
    python: str = ""
    """How a message writes it for Python, if it is not a plain argument."""
    flag: str = ""
    """If it is not the key with dashes. Other spellings follow a space, and its opposite a /."""
    kind: Any = str
    """Its type on the command line. A list is a flag that can be repeated."""
    metavar: str | None = None
    default: Any = None
    variable: str | None = None
    """An environment variable that can give it."""
    range: Range | None = None
    is_share: bool = False
    """From 0 to 1. The command line and the planner also take it as a percentage."""
    label: str = ""
    """What the planner calls it. Empty if the planner has no control for it."""
    form: FormField | None = None
    help: str = ""
    """Empty for an option that is accepted but not listed."""

    @property
    def argument(self) -> str:
        return self.keyword or self.key

    @property
    def flags(self) -> list[str]:
        return self.flag.split() or [f"--{self.key.replace('_', '-')}"]

    @property
    def main_flag(self) -> str:
        return self.flags[0].partition("/")[0]

    @property
    def toml_key(self) -> str:
        """Its name in geoplan.toml, and in the planner's requests."""
        return self.main_flag.removeprefix("--")

    @property
    def option_name(self) -> str:
        """Its name among a command's parameters."""
        return self.toml_key.replace("-", "_")

    @property
    def in_python(self) -> str:
        if self.python:
            return self.python
        if self.owner:
            return f"{self.owner}({self.argument}=)"
        return f"{self.argument}="
