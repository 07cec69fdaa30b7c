"""What does and does not count as a truncated log, on a real broker."""

import asyncio

import pytest
from aiokafka import AIOKafkaConsumer
from kafka import TopicPartition

from agents.worker import truncation
from agents.worker.inbox import Fetch, Run
from tests.support.workers import Deployment, send


@pytest.fixture
def topic(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(truncation, "_REVIEW_SECONDS", 0)
    deployment = Deployment(broker, "", tmp_path)
    with deployment.admin() as admin:
        admin.create_topics({deployment.topic: {"num_partitions": 1}}, wait_for_metadata=True)
    return deployment


def checking(topic, steps):
    async def run():
        async with AIOKafkaConsumer(bootstrap_servers=topic.broker.address) as consumer:
            await consumer._client.add_topic(topic.topic)
            await steps(truncation.TruncationCheck(consumer, topic.topic))

    asyncio.run(run())


def new_run():
    return Run(0, "source", "token", fetched=0, stored=0, digest="")


def test_a_transactions_marker_and_records_that_expire_are_no_truncation(topic):
    with topic.producer(transactional_id=topic.group) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send(producer, topic.topic, b"aborted").get(60)
        producer.abort_transaction()
    topic.send([b"later"])

    async def steps(check):
        run = new_run()
        run.fetched, run.digest = 2, await check.follow(Fetch(run, 0, 2, []))
        await check.review([run])
        assert run.digest
        with topic.admin() as admin:
            admin.delete_records({TopicPartition(topic.topic, 0): 2})
        await check.review([run])
        assert (run.digest, run.abandoned, check.found) == ("", False, {})

    checking(topic, steps)


def test_the_loss_of_records_that_were_seen_and_not_yet_read_is_noticed(topic):
    """A topic that is made again stands in for the cut, which would take a restart of the broker."""
    topic.send([b"seen"] * 3)

    async def steps(check):
        await check.review([new_run()])
        assert not check.found
        with topic.admin() as admin:
            admin.delete_topics([topic.topic])
            admin.create_topics({topic.topic: {"num_partitions": 1}}, wait_for_metadata=True)
        topic.send([b"other"] * 5)
        await check.review([run := new_run()])
        assert (run.abandoned, check.found) == (True, {0: "token"})

    checking(topic, steps)
