import pytest

from tests.support.crowd import gather, play
from tests.support.secured import SecuredMosquitto

pytestmark = pytest.mark.realtime


def test_wearers_on_one_broker_stay_separate(tmp_path):
    devices = ["leg", "leg-1", "leg-10", "Leg", "leg 1", "le"]
    with SecuredMosquitto(tmp_path, devices) as broker:
        wearers = play(broker.url, gather(broker, devices, 5), 5)
    assert [wearer.device for wearer in wearers if wearer.walks] == devices[1:5]
    assert [wearer.device for wearer in wearers if wearer.is_separate] == devices
