import pytest

from tests.bridge.helpers import DEVICE, Commander
from tests.support.mosquitto import Witness


@pytest.fixture
def witness(broker):
    with Witness(broker.port, DEVICE) as witness:
        yield witness


@pytest.fixture
def commander(witness):
    return Commander(witness)
