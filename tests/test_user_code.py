import pytest

from sumo_vanet import InputError
from sumo_vanet.common.user_code import load_named
from tests.support import write


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("missing.py:place", r"^missing.py: no such method file. Check the path.$"),
        ("broken.py:place", r"^The method broken.py:place cannot be loaded: invalid syntax"),
        ("empty.py:place", r"^empty.py defines no method 'place'.$"),
        ("no_such_module:place", r"cannot be loaded: No module named 'no_such_module'.$"),
    ],
)
def test_code_that_cannot_be_loaded_gets_one_clear_error(reference, message):
    write("broken.py", "def def")
    write("empty.py", "")
    with pytest.raises(InputError, match=message):
        load_named(reference, "method")
