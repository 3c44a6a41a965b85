import logging

from wearwise.jobs.hydra.worker import _logging_to
from wearwise.storage.run import RunFolder

log = logging.getLogger("wearwise.test")


def test_a_run_gives_each_warning_once_and_nothing_that_only_looks_like_one(tmp_path):
    folder = RunFolder(tmp_path)
    with _logging_to(folder):
        log.info("2 sensors: 'OIL WARNING LAMP', 'flow'.")
        assert folder.warnings() == []
        log.warning("Seeds %s diverged.", [3])
        log.warning("Seeds %s diverged.", [3])
    assert folder.warnings() == ["Seeds [3] diverged."]
    assert "WARNING Seeds [3] diverged." in folder.log.read_text()


def test_a_run_of_an_earlier_release_keeps_its_warnings_even_when_it_goes_on(tmp_path):
    folder = RunFolder(tmp_path)
    folder.log.write_text("2025-01-01 10:00:00,000 WARNING Training on the CPU.\n")
    assert folder.warnings() == ["Training on the CPU."]
    with _logging_to(folder):
        log.warning("Seeds [3] diverged.")
    assert folder.warnings() == ["Training on the CPU.", "Seeds [3] diverged."]
