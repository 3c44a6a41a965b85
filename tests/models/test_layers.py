import pytest
import torch

from wearwise.models.layers import SeedLinear, seed_dropout
from wearwise.seeding import generators


def test_a_seed_computes_the_same_in_a_block_as_alone():
    x = torch.randn(3, 8, 5, generator=torch.Generator().manual_seed(0))
    block, alone = (SeedLinear(5, 3, generators(seeds, "w")) for seeds in ([0, 1, 2], [1]))
    torch.testing.assert_close(block(x)[1], alone(x[1:2])[0])
    assert not torch.allclose(block(x)[0], alone(x[:1])[0])


def test_weights_start_as_those_of_nn_linear():
    weight = SeedLinear(400, 100, generators([0], "w")).weight
    assert weight.abs().max().item() == pytest.approx(0.05, rel=0.01)
    assert weight.std().item() == pytest.approx(0.05 / 3**0.5, rel=0.02)


def test_dropout_drops_its_rate_and_keeps_the_mean():
    dropped = seed_dropout(torch.ones(2, 999, 101), 0.1, generators([0, 1], "d"))
    assert (dropped == 0).float().mean().item() == pytest.approx(0.1, abs=0.003)
    assert dropped.mean().item() == pytest.approx(1, abs=0.004)
    assert torch.equal(
        dropped[1:], seed_dropout(torch.ones(1, 999, 101), 0.1, generators([1], "d"))
    )
