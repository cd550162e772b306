import pytensor
import pytest


@pytest.fixture
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("error:.*object mode"))
    item.add_marker(pytest.mark.slow)
    # A graph with a constant of over 1 MB, such as the table of a user's measure, cannot be cached.
    # PyTensor filters that warning itself, but pytest resets the filters.
    item.add_marker(pytest.mark.filterwarnings("ignore:.*Cannot cache.*numba_funcified_fgraph"))
