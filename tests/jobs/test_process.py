import importlib
import subprocess
import sys

import pytest
import torch
from runs import arguments

from wearwise.jobs.process import import_without
from wearwise.training.optimisation import Adam


def test_a_job_loads_no_compiler_and_no_signal_processing_but_could_still_have_them(tmp_path):
    program = f"""
import sys
from wearwise.cli.main import run
assert run({arguments(tmp_path / "run", "tensorboard=true")!r}) == 0
assert not {{"torch._dynamo", "scipy.signal"}} & set(sys.modules)
import torch
assert torch.compile(torch.neg, backend="eager")(torch.ones(1)) == -1
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(("wanted", "found"), [("known", "placeholder"), ("unknown", "real")])
def test_an_import_that_needs_more_than_a_placeholder_gets_the_real_module(
    tmp_path, monkeypatch, wanted, found
):
    slow, package = f"slow_{wanted}", f"library_{wanted}"
    (tmp_path / f"{slow}.py").write_text("known = unknown = 'real'")
    (tmp_path / package).mkdir()
    (tmp_path / package / "part.py").write_text(f"from {slow} import known")
    (tmp_path / package / "__init__.py").write_text(
        f"import {package}.part\nfrom {slow} import {wanted}"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import_without(package, {slow: {"known": "placeholder"}})
    assert sys.modules[package].part.known == found
    assert importlib.import_module(slow).known == "real"


def test_the_optimiser_takes_the_steps_of_pytorch_s_adam():
    ends = []
    for kind in (Adam, torch.optim.Adam):
        weight = torch.nn.Parameter(torch.linspace(-1, 2, 32))
        adam = kind([weight], 0.1, weight_decay=0.01, fused=True)
        for _ in range(5):
            adam.zero_grad()
            adam.step(lambda weight=weight: weight.cos().sum().backward())
        ends.append(weight)
    assert torch.equal(*ends)
