"""The email sink, against a real mail server."""
import email
import email.policy
import re
import ssl

import numpy as np
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from daemon_process import QUIET, free_port, write_config
from destinations import refusing_port
from footage import encode, filmed, scene

NAME = "Tür =?x?= <b>, Bcc: thief@example.org " + "é" * 20
PASSWORD = "a#b@c%d:e"


class Mailbox:
    def __init__(self):
        self.mails = []

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, mail))
        return "250 OK"


@pytest.fixture
def mail_server(certificates):
    """mail_server(secure) gives the sink's settings and the list of mails."""
    controllers = []

    def check_login(server, session, envelope, mechanism, login):
        return AuthResult(success=tuple(login) == (b"me", PASSWORD.encode()), handled=False)

    def start(secure):
        box, port, options = Mailbox(), free_port(), {}
        sink = {"url": f"smtp://127.0.0.1:{port}", "from": "cameras@example.org"}
        sink["to"] = ["guard@example.org", "chief@example.org"]
        if secure:
            tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            tls.load_cert_chain(certificates.server.cert, certificates.server.key)
            options = {"tls_context": tls, "require_starttls": True, "auth_required": True}
            options["authenticator"] = check_login
            sink |= {"username": "me", "password": PASSWORD}
            sink["tls"] = {"ca_file": certificates.server.cert}
        controllers.append(Controller(box, "127.0.0.1", port, server_hostname="mail", **options))
        controllers[-1].start()
        return sink, box.mails

    yield start
    for controller in controllers:
        controller.stop()


def test_a_change_is_mailed_with_its_pictures(topowatch, mail_server, tmp_path):
    sink, mails = mail_server(secure=True)
    frames = np.concatenate([filmed(scene(1), 100), filmed(scene("covered"), 80)])
    film = str(encode(tmp_path / "film.mp4", frames))
    sources = [{"name": NAME, "site": "north", "url": film}, {"name": "other", "url": film}]
    config = {"sources": sources, "sinks": [{"email": {**sink, "sites": ["north"]}}]}
    topowatch("run", "--once", "--config", write_config(tmp_path, config))
    [(recipients, mail)] = mails
    assert recipients == sink["to"] and not mail.defects and "Bcc" not in mail
    assert mail["Subject"].startswith(f"{NAME}: lens covered") and mail["Date"].datetime
    text, *pictures = mail.iter_parts()
    assert "cover" in text.get_content()
    assert [part.get_content()[:2] for part in pictures] == [b"\xff\xd8"] * 2


def test_an_outage_of_many_is_one_mail(start_daemon, mail_server):
    sink, mails = mail_server(secure=False)
    with refusing_port() as port:
        source = {"url": f"rtsp://127.0.0.1:{port}/", "timeout": 0.5}
        sources = [{"name": f"c{number}", **source} for number in range(5)]
        daemon = start_daemon({"sources": sources, "sinks": [{"email": sink}]})

        def named():
            texts = (mail["Subject"] + " " + mail.get_body().get_content() for _, mail in mails)
            return sorted(re.findall(r"\bc\d\b", " ".join(texts)))

        daemon.wait_until(lambda: named() == [one["name"] for one in sources], "each name once")
    assert any("sources: no picture" in mail["Subject"] for _, mail in mails)


def test_check_finds_what_is_wrong_and_sends_nothing(topowatch, mail_server, tmp_path):
    (secure, mails), (plain, _) = mail_server(secure=True), mail_server(secure=False)

    def check(sink, status):
        config = {"sources": [{"name": "a", "url": QUIET}], "sinks": [{"email": sink}]}
        path = write_config(tmp_path, config)
        done = topowatch("check", "--connect", "--config", path, status=status)
        assert PASSWORD not in done.stdout + done.stderr
        return done.stdout + done.stderr

    assert "certificate is good" in check(secure, 0)
    assert "535" in check({**secure, "password": "wrong one"}, 1)
    assert "certificate" in check({**secure, "tls": True}, 1)
    assert "'tls: false'" in check({**plain, "username": "me", "password": PASSWORD}, 1)
    assert "one bare address" in check({**plain, "to": "a@example.org\r\nBcc: b@example.org"}, 2)
    assert not mails
