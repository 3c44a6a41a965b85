"""Makes Ctrl-C and SIGTERM stop a command, wherever they land."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lightning.pytorch import Trainer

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


@contextmanager
def lightning_fit(trainer: "Trainer") -> Iterator[None]:
    """Wrap `trainer.fit`, so that a signal has the same effect there as anywhere else.

    Lightning would exit with 1 on Ctrl-C, and with 0 on SIGTERM. It would do so even under
    submitit, which ignores SIGTERM in order to queue a pre-empted job again.
    """
    # There is no public switch, and a callback could only undo the handlers once they are in force.
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as stop:
        if isinstance(stop.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        # After one Ctrl-C, Lightning ignores the next.
        if signal.getsignal(signal.SIGINT) != on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)


def _receive(number: int, frame: Any) -> None:
    _received.append(number)
    check()


def _repeat(lost: Any) -> None:
    """Send a signal again if its exception arose in a finaliser, where Python drops it."""
    if _received and issubclass(lost.exc_type, KeyboardInterrupt | SystemExit):
        threading.Timer(0.01, _thread.interrupt_main, _received[:1]).start()
    else:
        sys.__unraisablehook__(lost)
