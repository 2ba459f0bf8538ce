import re
import socket
from urllib.parse import urlsplit

import pytest

from volistep_edge._embedded_broker import embedded_broker
from volistep_training._demo.show import run_demo


def test_the_embedded_broker_listens_on_one_loopback_address_and_is_gone_afterwards():
    with embedded_broker() as broker:
        socket.create_connection(("127.0.0.1", urlsplit(broker.url).port)).close()
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", urlsplit(broker.url).port))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(broker.url).port))


@pytest.mark.realtime
def test_the_demo_moves_the_orthosis_and_says_that_its_eeg_is_simulated(capsys):
    run_demo()
    results = capsys.readouterr().out
    assert re.search(r"Hits +[23] of 3", results)
    assert int(re.search(r"Steps +(\d+)", results)[1]) > 5
    assert re.search(r"False starts +\d+ in 16 s.*Latency +median \d", results, re.DOTALL)
    assert "simulated EEG" in results
    assert "physionet.org" in results
