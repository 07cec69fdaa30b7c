import threading

import pytest

from agents.delivery import outbox_access as access
from monitor.store import outbox
from monitor.store.database import Store
from schemas.errors import StoreUnavailableError


def test_a_relay_frozen_inside_a_transaction_loses_its_locks(postgres_url, monkeypatch):
    monkeypatch.setattr(access, "_LEAST_IDLE_SECONDS", 0.5)

    def freeze_while_another_claims(store):
        with access.OutboxAccess(store, 0.5, threading.Event()).write() as frozen:
            outbox.claim(frozen, "hook", "frozen", 100)
            with store.write() as other:
                assert outbox.claim(other, "hook", "other", 100)
            outbox.renew(frozen, "frozen", 100)

    with Store.open(postgres_url, create=True) as store:
        with store.write() as connection:
            outbox.register(connection, "hook", takes_all=False)
        with pytest.raises(StoreUnavailableError):
            freeze_while_another_claims(store)
