"""A real Apache Kafka on 127.0.0.1, run from its Maven artifacts. It needs Java 17 and Maven, and no Docker.

`python -m tests.support.broker` runs one on port 9092 until Ctrl-C; `--fetch` only fills the cache of jars.
"""

import argparse
import base64
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from tests.support.services import free_port, wait_for

VERSION = "4.4.0"
JARS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tailwatch" / f"kafka-{VERSION}"
USER, PASSWORD = "analyst", "only-for-tests"

_POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>tailwatch</groupId><artifactId>broker</artifactId><version>1</version>
<dependencies>
<dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{VERSION}</version></dependency>
<dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
</dependencies></project>"""
_BATCH_HEADER = struct.Struct(">qi11xi")
"""A record batch's first offset, its length after these two fields, and its last offset less the first."""
_JAVA = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{JARS}/*"]


def missing_tools():
    return [tool for tool in (("java",) if JARS.exists() else ("java", "mvn")) if not shutil.which(tool)]


def fetch_jars():
    if JARS.exists():
        return
    JARS.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=JARS.parent) as folder:
        Path(folder, "pom.xml").write_text(_POM)
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
        _run(["mvn", "-q", "-B", goal, "-DoutputDirectory=jars", "-DincludeScope=runtime"], folder)
        with suppress(OSError):  # Another process was quicker.
            Path(folder, "jars").rename(JARS)


class Broker:
    """With `secured`, it also listens with SASL over TLS, and with TLS that asks for a client certificate."""

    def __init__(self, folder, port=None, secured=False, advertised_port=None):
        self.folder, self.port = Path(folder).absolute(), port or free_port()
        self.address = f"127.0.0.1:{advertised_port or self.port}"
        self.listeners = {"PLAINTEXT": f"127.0.0.1:{self.port}"}
        if secured:
            self.listeners |= {protocol: f"127.0.0.1:{free_port()}" for protocol in ("SASL_SSL", "SSL")}
        self.certificate, self.key = self.folder / "certificate.pem", self.folder / "key.pem"
        self._secured = secured

    def __enter__(self):
        fetch_jars()
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = self._settings() | (self._security() if self._secured else {})
        (self.folder / "server.properties").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        if not (self.folder / "data" / "meta.properties").exists():
            cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
            options = [f"--cluster-id={cluster}", "--config=server.properties"]
            options += [f"--add-scram=SCRAM-SHA-512=[name={USER},password={PASSWORD}]"] * self._secured
            _run([*_JAVA, "kafka.tools.StorageTool", "format", *options], self.folder)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self.folder / "log").open("wb") as log:
            self.process = subprocess.Popen(
                [*_JAVA, "kafka.Kafka", "server.properties"], cwd=self.folder, stdout=log, stderr=log
            )
        try:
            wait_for(self._has_started, "Kafka to start")
        except BaseException:
            self.process.kill()
            raise

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def truncate(self, topic, partition, offset):
        """Cut a killed broker's log, as a power cut does, before the batch that holds `offset`.

        Gives the offset at which the log then ends, or None if it does not reach that far.
        """
        segment = max((self.folder / "data" / f"{topic}-{partition}").glob("*.log"))
        with segment.open("r+b") as file:
            while len(header := file.read(_BATCH_HEADER.size)) == _BATCH_HEADER.size:
                first, length, last = _BATCH_HEADER.unpack(header)
                start = file.tell() - len(header)
                if first + last >= offset:
                    file.truncate(start)
                    return first
                file.seek(start + 12 + length)
        return None

    def _has_started(self):
        log = (self.folder / "log").read_text(errors="replace")
        assert self.process.poll() is None, log[-3000:]
        return "Kafka Server started" in log

    def _settings(self):
        controller = f"127.0.0.1:{free_port()}"
        listeners = ",".join(f"{protocol}://{address}" for protocol, address in self.listeners.items())
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners.replace(self.listeners["PLAINTEXT"], self.address),
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": ",".join(
                ["CONTROLLER:PLAINTEXT", *(f"{p}:{p}" for p in self.listeners)]
            ),
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": "data",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,  # how long a killed broker keeps its successor waiting
            "log.cleaner.dedupe.buffer.size": 8 << 20,
        }

    def _security(self):
        """One self-signed certificate serves as the broker's, the client's and their authority."""
        request = (
            "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=tests -addext subjectAltName=IP:127.0.0.1"
        )
        _run(["openssl", *request.split(), "-keyout", self.key, "-out", self.certificate], self.folder)
        (self.folder / "keystore.pem").write_text(self.key.read_text() + self.certificate.read_text())
        modules = "org.apache.kafka.common.security"
        return {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": "keystore.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": "certificate.pem",
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{modules}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
            ),
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
                f"{modules}.scram.ScramLoginModule required;"
            ),
        }


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {(done.stdout + done.stderr)[-2000:]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--folder", default=".cache/kafka", help="where the topics and the log are kept")
    parser.add_argument("--fetch", action="store_true", help="download the jars, and stop")
    arguments = parser.parse_args()
    if missing := missing_tools():
        sys.exit(
            f"Install {' and '.join(missing)} first; on Debian: apt-get install default-jre-headless maven"
        )
    if not JARS.exists():
        print(f"Fetching Kafka {VERSION} with Maven into {JARS}.", flush=True)
    fetch_jars()
    if arguments.fetch:
        return
    try:
        socket.create_server(("127.0.0.1", arguments.port)).close()
    except OSError as error:
        sys.exit(
            f"Port {arguments.port} cannot be used: {os.strerror(error.errno)}. Choose another with --port."
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Broker(arguments.folder, arguments.port) as broker:
        print(f"Kafka {VERSION} is listening on {broker.address}. Stop it with Ctrl-C.", flush=True)
        broker.process.wait()
        sys.exit(f"Kafka has stopped; see {broker.folder / 'log'}.")


if __name__ == "__main__":
    main()
