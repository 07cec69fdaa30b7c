from agents.delivery.backoff import back_off
from agents.delivery.sinks.base import SinkError


def test_the_wait_doubles_up_to_its_limit():
    waits = [back_off(OSError(), failures, 300).wait for failures in (0, 1, 2, 8, 9, 10**6)]
    assert waits == [1, 2, 4, 256, 300, 300]


def test_a_receiver_can_lengthen_the_wait_and_not_shorten_it():
    assert back_off(SinkError("busy", 900), 0, 300).wait == 900
    assert back_off(SinkError("busy", 1), 3, 300).wait == 8
