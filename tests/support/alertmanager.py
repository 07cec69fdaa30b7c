"""A real Alertmanager on 127.0.0.1, which notifies a receiver of ours without delay."""

import json
import shutil
import subprocess
import tempfile
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from tests.support.services import free_port, require, wait_for
from tests.support.webhook import Receiver


class Alertmanager:
    def __enter__(self):
        self._program = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
        require(self._program, "Alertmanager is not installed")
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tailwatch-am-")))
            self.receiver = stack.enter_context(Receiver())
            self.url = f"http://127.0.0.1:{free_port()}"
            route = {"receiver": "test", "group_by": ["..."], "group_wait": "0s", "group_interval": "100ms"}
            receiver = {"name": "test", "webhook_configs": [{"url": self.receiver.url}]}
            (self._folder / "config.yml").write_text(json.dumps({"route": route, "receivers": [receiver]}))
            self._process = None
            stack.callback(self.stop)
            self.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self):
        """It starts empty: Alertmanager keeps alerts in memory only."""
        options = ["--config.file=config.yml", "--storage.path=data", "--cluster.listen-address="]
        options.append(f"--web.listen-address={self.url.removeprefix('http://')}")
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen([self._program, *options], cwd=self._folder, stderr=log)
        wait_for(self._answers, "Alertmanager to start")

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def active(self, **labels):
        """The alerts with these labels that are firing now."""
        with urllib.request.urlopen(f"{self.url}/api/v2/alerts", timeout=30) as response:
            return _having(json.load(response), labels)

    def notified(self, status="firing", **labels):
        """The alerts with these labels that its receiver was told of."""
        alerts = [alert for body in self.receiver.accepted for alert in body["alerts"]]
        return _having([alert for alert in alerts if alert["status"] == status], labels)

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            self.active()
        except OSError:
            return False
        return True


def _having(alerts, labels):
    return [alert for alert in alerts if labels.items() <= alert["labels"].items()]
