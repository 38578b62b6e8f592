"""The kernel runs without the interpreter's lock, so Python can do other work beside a render."""

from collections.abc import Callable
from threading import Thread
from typing import TypeVar

_Work = TypeVar("_Work")
_Sound = TypeVar("_Sound")


def side_by_side(work: Callable[[], _Work], render: Callable[[], _Sound]) -> tuple[_Work, _Sound]:
    """As if `work` came first, so its error does too. The render stays in this thread, which gets Ctrl-C."""
    results: list[_Work] = []
    errors: list[Exception] = []

    def do_work() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    thread = Thread(target=do_work, daemon=True)  # An executor would wait for it after Ctrl-C.
    thread.start()
    try:
        sound = render()
    except Exception as error:
        thread.join()
        raise (errors[0] if errors else error) from None
    thread.join()
    if errors:
        raise errors[0]
    return results[0], sound
