import json
from pathlib import Path

import numpy as np
import pytest

from sumo_vanet.files.atomic import atomic_path, write_json
from tests.support import write


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else():
    path = write("kept.txt", "old")

    def interrupted():
        with atomic_path(path) as unfinished:
            unfinished.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("kept.txt", "old")]


def test_json_has_null_for_what_is_not_a_number():
    write_json(Path("a.json"), {"values": np.array([1.5, np.nan, np.inf]), "count": np.int64(2)})
    assert json.loads(Path("a.json").read_text()) == {"values": [1.5, None, None], "count": 2}
