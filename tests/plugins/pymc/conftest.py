import pytensor
import pytest


@pytest.fixture
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("error:.*object mode"))
    item.add_marker(pytest.mark.slow)
