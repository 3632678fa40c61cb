"""The `gridrisk` command. Only the chosen command's module is imported, so help is instant."""

import argparse
import atexit
import errno
import gc
import importlib
import io
import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any, NoReturn, TextIO

from gridrisk import __version__
from gridrisk.cli.ahead import compiling_ahead
from gridrisk.common.errors import InputError, suggestion
from gridrisk.files.record import new_run

# Each has a module of the same name, with `EXAMPLE`, `configure(parser)` and `run(args)`.
COMMANDS = {
    "demo": "run a tornado and a hardening plan on the bundled town",
    "app": "do the whole job in a browser, on this machine",
    "check": "show what was read, guessed and repaired in a network",
    "storm": "find what one storm takes down, who loses power and the cost",
    "risk": "find the yearly loss from all the storms that may come",
    "harden": "choose the lines to harden",
    "hindcast": "compare the model with what happened in real storms, and fit it",
    "fleet": "project a pole inventory over the years under a policy",
    "pole": "study one pole",
    "fit-spans": "fit the tree and debris term to outage counts",
    "validate": "recompute the source papers' published values",
}
POLE_COMMANDS = {
    "fragility": "failure probability against gust speed",
    "design": "the class that each design code asks for, and its reliability",
    "calibrate": "the strength factor that gives a material the reliability of wood",
    "dynamic": "response to turbulent wind, with ice and guys",
    "lifecycle": "annual failure and life-cycle cost of alternatives",
    "inspect": "the inspection interval that costs least",
}


class _Parser(argparse.ArgumentParser):
    """Raises `InputError` in place of exiting, and reads `-97.4,35.2` as a value."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        raise InputError(f"{message}{stop} See '{self.prog} --help'.")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        joined: list[str] = []
        for word in words:
            if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        args, unknown = self.parse_known_args(joined)
        if unknown:
            word = next((w for w in unknown if w.startswith("-")), unknown[0]).split("=")[0]
            flags = re.findall(r"--[\w-]+", self.format_help()) if word.startswith("-") else []
            self.error(f"{word!r} is not an argument here.{suggestion(word, flags)}")
        return args


def _choose(prog: str, about: str, commands: Mapping[str, str], example: str, word: str) -> bool:
    """Return whether `word` is a command; print the menu if it asks for help."""
    if word in commands:
        return True
    if word not in ("", "-h", "--help", "help"):
        raise InputError(
            f"{word!r} is not a command.{suggestion(word, commands)} See '{prog} --help'."
        )
    menu = "\n".join(f"  {name:<11}{text}" for name, text in commands.items())
    print(f"usage: {prog} COMMAND ...\n\n{about}\n\ncommands:\n{menu}\n\nexample:\n  {example}")
    print(f"\n'{prog} COMMAND --help' lists a command's flags.")
    return False


def _dispatch(words: list[str]) -> None:
    name, *rest = words or [""]
    if name == "--version":
        print(f"gridrisk {__version__}")
        return
    about = "Storm risk and hardening for power distribution networks."
    example = "gridrisk storm feeders.gpkg --tornado EF2 -o out"
    if not _choose("gridrisk", about, COMMANDS, example, name):
        return
    purpose = COMMANDS[name]
    if name == "pole":
        part, *rest = rest or [""]
        example = "gridrisk pole fragility --class 4 --length 45ft --age 40"
        if not _choose("gridrisk pole", "Study one pole.", POLE_COMMANDS, example, part):
            return
        name, purpose = f"pole {part}", POLE_COMMANDS[part]
    module = importlib.import_module("gridrisk.cli." + name.replace(" ", ".").replace("-", "_"))
    parser = _Parser(
        prog=f"gridrisk {name}",
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog="example:\n" + "\n".join(f"  {line}" for line in module.EXAMPLE.splitlines()),
    )
    module.configure(parser)
    args = parser.parse(rest)
    args.words = words
    module.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; return 0, or 2 for bad input or a full disk, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names on a narrow code page
    if argv is None:  # the process is ours
        _collect_less()
    new_run()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        try:
            with compiling_ahead(words) if argv is None else nullcontext():
                _dispatch(words)
        finally:
            print(end="", flush=True)  # after --help too, so that a failure is caught below
    except InputError as error:
        return _stop(2, f"gridrisk: error: {error}")
    except KeyboardInterrupt:
        return _stop(130, "\ngridrisk: stopped; no result was left half-written.")
    except MemoryError:
        return _stop(2, "gridrisk: error: Out of memory. Try fewer feeders, storms or samples.")
    except OSError as error:
        _discard(sys.stdout)
        # As in `gridrisk validate | head`, which on Windows is an invalid argument.
        closed = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)
        if error.errno in closed and not error.filename:
            return 0
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        what = error.filename or ("Cannot write the output" if full else "Cannot go on")
        fix = " Free some space, or send it elsewhere." if full else ""
        return _stop(2, f"gridrisk: error: {what}: {error.strerror or error}.{fix}")
    finally:
        new_run()
    return 0


def _collect_less() -> None:
    """Python would spend a sixth of a short run searching the libraries for garbage."""
    gc.set_threshold(600_000)  # the libraries make most of these, and keep them
    gc.callbacks.append(_collect_as_usual)
    atexit.register(gc.freeze)  # and it would search them all again on leaving


def _collect_as_usual(*_: object) -> None:
    # Left in place, it would be the first code to run after each search, and would swallow Ctrl-C.
    gc.callbacks.remove(_collect_as_usual)
    gc.set_threshold(50_000)


def _stop(status: int, message: str) -> int:
    try:
        if sys.stderr is not None:
            print(message, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)
    return status


def _discard(stream: TextIO | None) -> None:
    """Drop what a broken stream still holds, or Python would complain of it on leaving."""
    if stream is None:
        return
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
