"""A Hydra callback that notes what it hears."""

import os
from pathlib import Path

from hydra.experimental.callback import Callback


class Diary(Callback):
    def __init__(self, file):
        self.file = Path(file)

    def note(self, *words):
        with self.file.open("a") as diary:
            print(*words, file=diary)

    def on_run_start(self, config, **_):
        self.note("run starts")

    def on_run_end(self, config, **_):
        self.note("run ends")

    def on_multirun_start(self, config, **_):
        self.note("sweep starts")

    def on_multirun_end(self, config, **_):
        self.note("sweep ends")

    def on_job_start(self, config, **_):
        self.note("job in", Path.cwd().name, "with", os.environ.get("SITE"))

    def on_job_end(self, config, job_return, **_):
        self.note("job", job_return.status.name.lower())
