"""Tokens, TLS and mutual TLS, from the client, the command line and the remote driver."""

import os
import shutil
from pathlib import Path

import pytest

import motiond_client as client
from motiond.errors import Invalid
from motiond.log import load_log
from motiond.rpc.address import Listener
from motiond.rpc.credentials import Credentials, load_credentials
from motiond.rpc.issuing import Authority, issue
from motiond_client import connect
from motiond_client._credentials import Credentials as Shown
from tests.support.emulators import PATIENT, running
from tests.support.processes import daemon, motiond
from tests.support.robots import hinge, write_config


def folder_of(path, **files):
    """Return a new folder, with `ca_crt=` for ca.crt; a file is given as text or as a path."""
    path.mkdir()
    for name, given in files.items():
        text = given.read_text() if isinstance(given, Path) else given
        (path / name.replace("_", ".")).write_text(text)
    return path


def ways(sets, kind, tmp_path):
    """Return the daemon's folder, a right one, and wrong ones with what their error says."""
    own, other = sets / ("mutual" if kind == "mutual" else "tls"), sets / "other" / "operator"
    right = {path.name.replace(".", "_"): path for path in (own / "operator").iterdir()}
    daemon = own / "daemon"
    if kind == "token":
        del right["ca_crt"]
        daemon = folder_of(tmp_path / "daemon", operator_token=right["token"])
    wrong = [(right | {"token": other / "token"}, "does not know this token")]
    if kind == "token":
        wrong += [(right | {"ca_crt": other / "ca.crt"}, "does not use TLS")]
    else:
        wrong += [
            ({key: path for key, path in right.items() if key != "token"}, "needs a token"),
            (right | {"ca_crt": other / "ca.crt"}, "ca.crt did not sign"),
            ({"token": right["token"]}, "it needs TLS"),
        ]
    if kind == "mutual":
        foreign = {"client_crt": other / "client.crt", "client_key": other / "client.key"}
        wrong += [
            (right | foreign, "needs a client certificate"),
            ({key: right[key] for key in ("token", "ca_crt")}, "needs a client certificate"),
        ]
    wrong = [(folder_of(tmp_path / f"{i}", **files), why) for i, (files, why) in enumerate(wrong)]
    return daemon, folder_of(tmp_path / "right", **right), wrong


@pytest.mark.parametrize("kind", ["token", "tls", "mutual"])
async def test_the_right_ones_work_everywhere_and_no_wrong_one_does(sets, kind, tmp_path):
    own, right, wrong = ways(sets, kind, tmp_path)
    far = write_config(folder_of(tmp_path / "far"), "rate: 200", hinge("a"))
    with daemon(far, "--credentials", own) as server:

        def near(folder):
            options = f'{{address: "{server.address}", credentials: {folder}}}'
            body = f"rate: 100\n{PATIENT}\nbuses: {{x: {{driver: remote, options: {options}}}}}"
            return running(write_config(tmp_path, body, hinge("a")))

        for folder, why in wrong:
            with pytest.raises((client.Unauthenticated, client.Unavailable), match=why):
                await connect(server.address, credentials=folder)
            with pytest.raises(client.MotiondError, match=why):
                await near(folder).__aenter__()
        refused = motiond("enable", "--address", server.address, "--credentials", wrong[-1][0])
        assert (refused.returncode, wrong[-1][1] in refused.stderr) == (1, True)
        assert motiond("enable", "--address", server.address).returncode == 1

        words = "log", "info", "--address", server.address
        assert motiond(*words, "--credentials", right).returncode == 0
        async with connect(server.address, credentials=right) as robot:
            assert (robot.role, (await robot.status()).state) == ("operator", "disabled")
            async with near(right) as through:
                await through.enable()
                await through.lerp(0.3)
            assert (await robot.feedback()).position[0] > 0.2


async def test_a_certificate_alone_gives_the_role_that_it_names(tmp_path):
    authority = Authority(30)
    certificate, key = authority.for_server(["localhost"])
    own = folder_of(
        tmp_path / "d", server_crt=certificate, server_key=key, clients_crt=authority.certificate
    )
    roles = {"operator": "operator", "observer": "observer", "sales,OU=operator": "observer"}
    with daemon("--credentials", own, listen=f"unix:{tmp_path}/s") as server:
        for number, (unit, role) in enumerate(roles.items()):
            files = dict(zip(("client_crt", "client_key"), authority.for_client(unit), strict=True))
            folder = folder_of(tmp_path / str(number), ca_crt=authority.certificate, **files)
            async with connect(server.address, credentials=folder) as robot:
                assert robot.role == role


async def test_a_name_that_the_certificate_lacks_is_refused(sets):
    with (
        daemon("--credentials", sets / "tls" / "daemon", listen="127.0.0.2:0") as server,
        pytest.raises(client.Unauthenticated, match="not among the hosts in its certificate"),
    ):
        await connect(server.address, credentials=sets / "tls" / "operator")


async def test_no_token_is_in_any_output_log_or_saved_config(guarded, sets, tmp_path):
    token, operator = "a-token-from-the-environment", sets / "tls" / "operator"
    options = f'{{address: "{guarded.address}", credentials: {operator}}}'
    body = f"{PATIENT}\nbuses: {{x: {{driver: remote, options: {options}}}}}"
    config = write_config(tmp_path, body, hinge("base"))
    secrets = [token, "a-wrong-token", (operator / "token").read_text().strip()]
    environment = os.environ | {"MOTIOND_TOKEN": token}
    with daemon(config, "--log-dir", tmp_path, env=environment) as server:
        with pytest.raises(client.Unauthenticated) as refusal:
            await connect(server.address, "a-wrong-token")
        async with connect(server.address, token) as robot:
            await robot.start_log()
            await robot.estop()
            logs = [load_log(await robot.save_recent()), load_log(await robot.stop_log())]
        said = [server.stderr(), guarded.stderr(), str(refusal.value)]
    said += [repr((log.attachments, log.events)) for log in logs]
    said.append(motiond("check", config, "--json", env=environment).stdout)
    assert motiond("init", config, "--output", tmp_path / "new.yaml").returncode == 0
    said.append((tmp_path / "new.yaml").read_text())
    said += [repr(load_credentials(sets / "tls" / "daemon")), repr(Shown.find(token, operator))]
    assert all(str(operator) in text for text in said[3:7])
    assert not [secret for secret in secrets for text in said if secret in text]


def test_a_network_needs_credentials_or_to_be_called_insecure(sets, tmp_path, caplog):
    refused = motiond("serve", "--listen", "0.0.0.0:0")
    assert refused.returncode == 2
    assert "motiond credentials" in refused.stderr
    assert "--insecure" in refused.stderr
    whole = sets / "mutual" / "daemon"
    tls = {"server_crt": whole / "server.crt", "server_key": whole / "server.key"}
    for address in ("[::]:1", "192.0.2.1:1", "robot.example:1"):
        for unguarded in (Credentials(), load_credentials(folder_of(tmp_path / address, **tls))):
            with pytest.raises(Invalid, match="anyone who reached it"):
                Listener(address, unguarded)
    Listener("0.0.0.0:1", load_credentials(whole))
    assert not caplog.text
    Listener("0.0.0.0:1", insecure=True)
    Listener("0.0.0.0:1", load_credentials(folder_of(tmp_path / "t", operator_token="x" * 16)))
    assert "can move the robot" in caplog.messages[0]
    assert "can read the tokens" in caplog.messages[1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("operator.token", "\n", "operator.token: is empty"),
        ("operator.token", "x" * 20 + "\nshort", "operator.token:2: a token this short"),
        ("operator.token", "two words of some length", "operator.token:1: a token is one word"),
        ("server.key", None, "server.key: no such file"),
        ("server.key", issue(["a"], False)["daemon"]["server.key"], "is not the key of server.crt"),
        ("server.crt", "nonsense", "server.crt: is no certificate"),
        ("clients.crt", "", "clients.crt: is no certificate"),
    ],
    ids=range(7),
)
def test_a_mistake_in_the_daemons_folder_is_named(sets, tmp_path, name, text, message):
    folder = shutil.copytree(sets / "mutual" / "daemon", tmp_path / "daemon")
    (folder / name).unlink() if text is None else (folder / name).write_text(text)
    with pytest.raises(Invalid, match=message):
        load_credentials(folder)


def test_old_and_misplaced_folders(sets, tmp_path):
    files = {k.replace(".", "_"): v for k, v in issue(["a"], False, days=-1)["daemon"].items()}
    with pytest.raises(Invalid, match="server.crt: expired on"):
        load_credentials(folder_of(tmp_path / "old", **files))
    with pytest.raises(Invalid, match="name the folder `daemon`"):
        load_credentials(sets / "tls" / "operator")
    with pytest.raises(Invalid, match="name the folder `operator`"):
        connect(credentials=sets / "tls" / "daemon")


def test_they_are_private_and_never_overwritten(sets):
    assert not [path for path in (sets / "mutual").rglob("*") if path.stat().st_mode & 0o077]
    before = (sets / "tls" / "operator" / "token").read_text()
    assert "already exists" in motiond("credentials", sets / "tls").stderr
    assert (sets / "tls" / "operator" / "token").read_text() == before
