"""Makes Ctrl-C and SIGTERM stop a command, wherever they land."""

import _thread
import signal
import sys
import threading
from typing import Any

_received: list[int] = []


def install() -> None:
    sys.unraisablehook = _repeat
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _receive)


def check() -> None:
    """Raise if a signal has come, since a library may have turned its exception into another."""
    if _received:
        raise KeyboardInterrupt if _received[0] == signal.SIGINT else SystemExit(128 + _received[0])


def _receive(number: int, frame: Any) -> None:
    _received.append(number)
    check()


def _repeat(lost: Any) -> None:
    """Send a signal again if its exception arose in a finaliser, where Python drops it."""
    if _received and issubclass(lost.exc_type, KeyboardInterrupt | SystemExit):
        threading.Timer(0.01, _thread.interrupt_main, _received[:1]).start()
    else:
        sys.__unraisablehook__(lost)
