"""Real NATS servers on loopback, and just enough of a client to read what they hold."""
import base64
import contextlib
import hashlib
import json
import socket
import subprocess

from daemon_process import free_port, wait_until
from destinations import accepts, program


class Client:
    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=15)
        self._lines = self._socket.makefile("rb")
        self._socket.sendall(b'CONNECT {"verbose":false,"headers":true,"no_responders":true}\r\n')
        self.subscribe("_INBOX.test")

    def subscribe(self, subjects):
        self._socket.sendall(f"SUB {subjects} {subjects}\r\nPING\r\n".encode())
        while self._line() != [b"PONG"]:
            pass

    def _line(self):
        line = self._lines.readline()
        if not line:
            raise ConnectionError("the server hung up")
        if line.startswith(b"PING"):
            self._socket.sendall(b"PONG\r\n")
        return line.split()

    def receive(self):
        """The next message's subject and data."""
        while (words := self._line())[0] not in (b"MSG", b"HMSG"):
            pass
        data = self._lines.read(int(words[-1]) + 2)[:-2]
        return words[1].decode(), data[int(words[-2]) :] if words[0] == b"HMSG" else data

    def api(self, call, **question):
        data = json.dumps(question) if question else ""
        self._socket.sendall(f"PUB $JS.API.{call} _INBOX.test {len(data)}\r\n{data}\r\n".encode())
        return json.loads(self.receive()[1] or '{"error": {"description": "no responders"}}')

    def store(self, subject, data, *headers):
        """Writes bytes to a stream. A header is "Name: value"."""
        head = "\r\n".join(["NATS/1.0", *headers, "", ""]).encode()
        sizes = f"{len(head)} {len(head) + len(data)}"
        self._socket.sendall(f"HPUB {subject} _INBOX.test {sizes}\r\n".encode())
        self._socket.sendall(head + data + b"\r\n")
        assert json.loads(self.receive()[1])["seq"]

    def close(self):
        self._lines.close()
        self._socket.close()


class Server:
    def __init__(self, folder, settings="", binary=None):
        folder.mkdir(parents=True)
        self.binary = binary or program("nats-server")
        self.folder, self.port, self.monitor_port = folder, free_port(), free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        (folder / "nats.conf").write_text(
            f'listen: "127.0.0.1:{self.port}"\nserver_name: "{folder.name}"\n'
            f'http: "127.0.0.1:{self.monitor_port}"\n'
            f'log_file: "{folder}/log"\njetstream {{ store_dir: "{folder}" }}\n{settings}\n'
        )
        self.start()

    def start(self):
        self.process = subprocess.Popen([self.binary, "-c", self.folder / "nats.conf"])
        wait_until(lambda: accepts(self.port), "nats-server")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Nats:
    """One server, or a cluster of several."""

    def __init__(self, folder, count=1, settings="", binary=None):
        ports = [free_port() for _ in range(count)]
        routes = json.dumps([f"nats://127.0.0.1:{port}" for port in ports])
        self.servers = []
        for number, port in enumerate(ports):
            joined = f'cluster {{ name: site, listen: "127.0.0.1:{port}", routes: {routes} }}'
            own = joined if count > 1 else settings
            self.servers.append(Server(folder / f"nats{number}", own, binary))
        self.urls = [server.url for server in self.servers]

    def client(self):
        running = next(server for server in self.servers if server.process.poll() is None)
        return contextlib.closing(Client(running.port))

    def api(self, call, **question):
        """Asks until a leader answers."""

        def ask():
            with contextlib.suppress(OSError), self.client() as client:
                answer = client.api(call, **question)
                return answer if answer.get("error", {"code": 404}).get("code") == 404 else None

        return wait_until(ask, call)

    def messages(self, stream, subjects=">"):
        """(subject, data) of all that the stream holds."""
        found, sequence = [], 0
        # nats-server 2.9.10 crashes if asked for a message of a stream that is just being made.
        if not self.api(f"STREAM.INFO.{stream}").get("state", {}).get("last_seq"):
            return found
        while message := self.api(
            f"STREAM.MSG.GET.{stream}", seq=sequence + 1, next_by_subj=subjects
        ).get("message"):
            found.append((message["subject"], base64.b64decode(message.get("data", ""))))
            sequence = message["seq"]
        return found

    def alerts(self, **fields):
        alerts = [json.loads(data) for _, data in self.messages("topowatch_alerts")]
        return [alert for alert in alerts if fields.items() <= alert.items()]

    def picture(self, name):
        """Reads an object as the specification of the object store says."""
        stream, prefix = "OBJ_topowatch_pictures", "$O.topowatch_pictures"
        encoded = base64.urlsafe_b64encode(name.encode()).decode()
        [(_, info)] = self.messages(stream, f"{prefix}.M.{encoded}")
        info = json.loads(info)
        chunks = [data for _, data in self.messages(stream, f"{prefix}.C.{info['nuid']}")]
        whole = b"".join(chunks)
        digest = base64.urlsafe_b64encode(hashlib.sha256(whole).digest()).decode()
        assert (info["name"], info["chunks"], info["size"]) == (name, len(chunks), len(whole))
        assert info["digest"] == f"SHA-256={digest}"
        return whole

    def close(self):
        for server in self.servers:
            server.kill()
