"""What a reader may choose about a Section, such as a band or a class.

A screen draws each choice as a control and keeps it in the address. Python takes it as a keyword.
Commands and reports use the default.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from eegx.base.errors import EegxError, unknown_choice


@dataclass(frozen=True)
class Choice:
    key: str
    label: str
    titles: Mapping[Any, str]
    """By option."""
    value: Any
    private: bool = False
    """If so, the options are a user's names, and the address holds only a position."""
    advanced: bool = False
    help: str = ""

    def code(self, value: Any) -> str:
        """How the address writes an option."""
        return str(list(self.titles).index(value) if self.private else value)


@dataclass
class Choices:
    given: Mapping[str, Any] = field(default_factory=dict)
    from_address: bool = False
    """If so, the values are codes, and one that does not fit this result is passed over."""
    asked: dict[str, Choice] = field(default_factory=dict)

    def answer(self, choice: Choice, also: Collection[Any] = ()) -> Choice:
        """The choice with the value that was given for it, if any. ``also`` is not on screen."""
        if choice.key in self.given:
            choice = replace(choice, value=self._chosen(choice, also))
        self.asked[choice.key] = choice
        return choice

    def _chosen(self, choice: Choice, also: Collection[Any]) -> Any:
        given, options = self.given[choice.key], list(choice.titles)
        by_title = {title: value for value, title in choice.titles.items()}
        if self.from_address:
            codes = map(str, range(len(options)) if choice.private else options)
            return dict(zip(codes, options, strict=True)).get(given, choice.value)
        given = tuple(given) if isinstance(given, list) else given
        if given in choice.titles or given in also:
            return given
        if given in by_title:
            return by_title[given]
        raise unknown_choice(choice.key, given, map(str, options[:20]))

    def check_all_used(self) -> None:
        for key in self.given.keys() - self.asked.keys():
            if not self.asked:
                raise EegxError(f"This result has nothing to choose. Leave out '{key}'.")
            raise unknown_choice("option", key, self.asked)
