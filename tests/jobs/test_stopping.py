import signal

import pytest
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.demos.boring_classes import BoringModel

from wearwise.jobs.fitting import OwnSignals

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def handlers():
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def fit_with(number):
    class Sends(Callback):
        def on_train_batch_end(self, trainer, *_):
            if trainer.global_step == 1:
                signal.raise_signal(number)

    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    signals = OwnSignals()
    trainer = Trainer(accelerator="cpu", max_steps=3, callbacks=[signals, Sends()], **quiet)
    with signals.around(trainer):
        trainer.fit(BoringModel())
    return trainer


def test_training_goes_on_through_a_sigterm_that_the_process_waits_out():
    heard = []
    signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    assert fit_with(signal.SIGTERM).global_step == 3
    assert heard == [signal.SIGTERM]


def test_ctrl_c_in_training_is_a_keyboard_interrupt_and_works_again():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        fit_with(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) == signal.default_int_handler
