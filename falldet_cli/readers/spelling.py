"""Names that differ only in spelling. One person under two of them would be on both sides of a fold."""

import re
import unicodedata


class Spellings:
    """The names seen so far.

    Example:
        spellings = Spellings("participant")
        spellings.add("P01", "on line 2")
        spellings.add("p-1", "on line 3")  # raises ValueError
    """

    def __init__(self, what: str) -> None:
        self.what = what
        self._first: dict[tuple[str, ...], tuple[str, str]] = {}

    def add(self, name: str, where: str) -> None:
        """Raise ValueError, with both spellings and the remedy, if an earlier name is nearly this one."""
        first, first_where = self._first.setdefault(bare(name), (name, where))
        if first != name:
            how = "letter case" if first.casefold() == name.casefold() else "spelling"
            raise ValueError(
                f"{self.what} '{name}' differs only in {how} from '{first}' {first_where}. "
                "Spell them alike if they are one person, or else rename one"
            )


def key_of(text: str) -> str:
    """Return a word without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def bare(name: str) -> tuple[str, ...]:
    """A name's letters and numbers, without case, accents, separators, or the zeros that pad a number.

    Numbers stay apart, so that 1-11 is not 11-1.
    """
    plain = unicodedata.normalize("NFKD", name.casefold())
    plain = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", plain)  # in other scripts a mark makes another letter
    plain = re.sub(r"^(\d+)[.,]0$", r"\1", plain)  # a whole number that went through a table of floats
    parts = re.findall(r"\d+|\D+", plain)
    words = [part.lstrip("0") or "0" if part.isdigit() else _letters(part) for part in parts]
    return tuple(filter(None, words)) or (name,)


def _letters(text: str) -> str:
    """Without punctuation, spaces and invisible characters."""
    return "".join(char for char in text if not unicodedata.category(char).startswith(("P", "Z", "C")))
