"""Things that the user should know about a run, though they do not stop it."""

import sys


def notify(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr, flush=True)
