"""Has workers read a topic again from its start."""

from agents.pipeline.pipeline import Pipeline
from monitor.store.rewinding import rewind_topic
from schemas.errors import InputError
from schemas.users import current_user


def rewind(pipeline: Pipeline, topic: str, user: str | None = None) -> None:
    with pipeline.store.write() as connection:
        if not rewind_topic(connection, topic, current_user(user or pipeline.user)):
            raise InputError(f"This database holds no position in the topic {topic}; check both names.")
