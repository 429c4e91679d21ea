from pathlib import Path

from tests.released.surface import surface


def test_nothing_that_was_released_is_gone():
    released = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    assert len(released) > 700
    assert sorted(released - surface()) == []
