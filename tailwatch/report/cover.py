"""Whom and what a report is about, and who made it."""

import datetime as dt
from dataclasses import dataclass

from monitor.store.audit_log import ChainHead


@dataclass(frozen=True, slots=True)
class Cover:
    entity: str | None
    period: str
    preparer: str
    written: dt.datetime
    audit_head: ChainHead | None

    @property
    def audit_text(self) -> str:
        head = self.audit_head
        if head is None:
            return "The audit log was empty."
        return f"The audit log ended with entry {head.seq:,}, whose hash is {head.hash}."
