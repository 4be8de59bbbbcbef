"""A real ntfy and a real Alertmanager on loopback, which can be stopped and started again."""
import json
import os
import re
import subprocess
import urllib.request

import yaml

from conda import conda_program
from daemon_process import free_port, wait_until
from destinations import Receiver, accepts


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=30) as response:
        return response.read()


class Server:
    def __init__(self, folder):
        folder.mkdir()
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._log = folder / "log"

    def start(self):
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(self.command, stdout=log, stderr=log)
        wait_until(lambda: accepts(self.port), self._log.read_text)

    def close(self):
        self._process.kill()
        self._process.wait()

    stop = close


class Ntfy(Server):
    """Its messages outlast its restarts."""

    def __init__(self, folder, attachments=True, private=False):
        super().__init__(folder)
        settings = {
            "listen-http": self.address,
            "base-url": f"http://{self.address}",
            "cache-file": str(folder / "cache.db"),
            "visitor-request-limit-burst": 100000,
        }
        if attachments:
            settings["attachment-cache-dir"] = str(folder / "attachments")
        if private:
            settings |= {"auth-file": str(folder / "users.db"), "auth-default-access": "deny-all"}
        (folder / "server.yml").write_text(yaml.safe_dump(settings))
        self.command = [conda_program("ntfy"), "serve", "--config", folder / "server.yml"]
        self.url = f"http://{self.address}/cameras"
        self.start()

    def token_that_may(self, access):
        """Of a new user of a private server; `access` is as `ntfy access` takes it."""

        def run(command, *words):
            line = [self.command[0], command, *self.command[2:], *words]
            env = {**os.environ, "NTFY_PASSWORD": "unused"}
            return subprocess.run(line, env=env, check=True, capture_output=True, text=True)

        run("user", "add", access)
        run("access", access, "cameras", access)
        done = run("token", "add", access)
        return re.search(r"tk_\w+", done.stdout + done.stderr)[0]

    def messages(self):
        return [json.loads(line) for line in fetch(f"{self.url}/json?poll=1").splitlines()]


class Alertmanager(Server):
    """It forgets its alerts at a restart. It notifies a webhook of its own."""

    def __init__(self, folder):
        super().__init__(folder)
        self._receiver = Receiver()
        route = {"receiver": "r", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"}
        receivers = [{"name": "r", "webhook_configs": [{"url": self._receiver.url}]}]
        (folder / "am.yml").write_text(yaml.safe_dump({"route": route, "receivers": receivers}))
        self.command = [
            "prometheus-alertmanager",
            f"--config.file={folder}/am.yml",
            f"--storage.path={folder}",
            f"--web.listen-address={self.address}",
            "--cluster.listen-address=",
        ]
        self.url = f"http://{self.address}"
        self.start()

    def firing(self):
        return json.loads(fetch(f"{self.url}/api/v2/alerts"))

    def notified(self, status):
        alerts = (alert for group in self._receiver.alerts() for alert in group["alerts"])
        return [alert for alert in alerts if alert["status"] == status]

    def close(self):
        super().close()
        self._receiver.close()
