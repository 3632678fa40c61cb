"""Write the words of a command so that the user's shell reads them back."""

import re
import shlex
import sys


def quoted(word: str) -> str:
    """Quote a word if it needs it. Windows' cmd knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes are plain, except before a quote.
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2", word).replace('"', '\\"') + '"'
