import pytest

from wearwise.components import Components, labelled
from wearwise.notes import Note, merge_notes


def test_a_run_without_components_has_one_part_and_no_label():
    parts = Components.whole_machine(2).map(str)
    assert (parts.named, parts.only) == (False, "2")
    assert [labelled(*pair) for pair in parts.items()] == ["2"]


def test_components_keep_their_order_and_have_no_only_part():
    parts = Components({"seal": 2, "bearing": 3}).map(str)
    assert (parts.named, parts.first) == (True, "2")
    assert [labelled(*pair) for pair in parts.items()] == ["seal: 2", "bearing: 3"]
    with pytest.raises(ValueError, match="too many"):
        _ = parts.only


def test_a_note_names_its_component_unless_all_have_it():
    merged = merge_notes({"seal": [Note.warning("a"), Note("b")], "bearing": [Note("b")]})
    assert merged == [Note("b"), Note.warning("seal: a")]
