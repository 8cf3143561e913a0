"""Making the terminal's sentences fit for a page that will be shared.

Such a page must not show the folders of its author's computer. Its reader has no command line, so
advice about options is taken out of the main text, and gathered for the end of the page.
"""

import re
from collections.abc import Iterable
from pathlib import PureWindowsPath

_OPTION = r"(?:(?<![\w-])--[a-z]|\b[a-z_]{3,}=|`markovland|with_codons|\btry evolve)"
_NO_END = r"(?:[^;().]|\.(?=\w))*"  # text within one clause, in which a number may have a point
_ADVISING_CLAUSE = re.compile(rf"(?:;|, or(?= pass))(?={_NO_END}{_OPTION}){_NO_END}")
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z`-]|[a-z_]+=)")


def without_folders(text: str, paths: Iterable[str]) -> str:
    """Replace each of some paths in a text by the name of its file."""
    for path in sorted(paths, key=len, reverse=True):
        text = text.replace(path, PureWindowsPath(path).name)  # which knows both kinds of slash
    return text


class PageText:
    """A filter for a page's templates. `advice` collects the sentences that it changed or cut."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._paths, self.advice = [path for path in paths if path], dict[str, None]()

    def __call__(self, text: object) -> str:
        kept = []
        for sentence in _SENTENCE_END.split(without_folders(str(text), self._paths)):
            if re.search(_OPTION, sentence):
                self.advice[sentence] = None
                sentence = _ADVISING_CLAUSE.sub("", sentence)
            if not re.search(_OPTION, sentence):
                kept.append(sentence)
        return " ".join(kept)
