"""Shares out a topic's partitions so that each database gets them all, whoever else is in the group."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from aiokafka.cluster import ClusterMetadata
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment as Assignment
from aiokafka.coordinator.protocol import ConsumerProtocolMemberMetadata as Member

log = logging.getLogger(__name__)

_SHARED = b"shared"


class DatabaseAssignor:
    """Each member names its database, and the partitions go round the members of each database in turn.

    Kafka keeps a consumer that does not know this protocol out of the group, so that none can take any.
    """

    name = "tailwatch-by-database"

    def __init__(self, database: Callable[[], str]) -> None:
        self._database = database
        self._joined_as: str | None = None

    @property
    def is_outdated(self) -> bool:
        """Until it joins again, this worker and those that join later all read every partition."""
        return self._joined_as not in (None, self._database())

    def metadata(self, topics: Iterable[str]) -> Member:
        self._joined_as = self._database()
        return Member(0, list(topics), self._joined_as.encode())

    def assign(self, cluster: ClusterMetadata, members: Mapping[str, Member]) -> dict[str, Assignment]:
        by_database: dict[bytes, dict[str, Member]] = defaultdict(dict)
        for name, member in members.items():
            by_database[member.user_data][name] = member
        remark = _SHARED if len(by_database) > 1 else b""
        return {
            name: Assignment(0, share.assignment, remark)
            for sharing in by_database.values()
            for name, share in RoundRobinPartitionAssignor.assign(cluster, sharing).items()
        }

    def on_assignment(self, assignment: Assignment) -> None:
        if assignment.user_data == _SHARED:
            log.warning(
                "Workers of another database are in this consumer group. Each database gets every event, "
                "but the group's offsets mean nothing; give each its own --group."
            )
