"""A real nginx with deploy/nginx.conf, changed only in its addresses and its scratch folder."""

import contextlib
import grp
import pwd
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.servers import ROOT, eventually

_PLACES = (str(ROOT / ".venv/nginx/bin/nginx"), "nginx", "/usr/sbin/nginx")
NGINX = next(filter(None, map(shutil.which, _PLACES)), None)


def can_resolve():
    """Whether this nginx looks up an upstream's addresses again while it runs."""
    if not NGINX:
        return False
    said = subprocess.run([NGINX, "-v"], capture_output=True, text=True).stderr
    return tuple(map(int, re.findall(r"\d+", said)[:3])) >= (1, 27, 3)


@contextlib.contextmanager
def running_nginx(*replicas, resolver=None, log=None):
    """Yields its URL. With a `resolver`, it finds the replicas by name, at the first one's port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # for its workers, which drop root
        lines = []
        for line in (ROOT / "deploy/nginx.conf").read_text().splitlines():
            if resolver and ("server variate:8000" in line or "resolver " in line):
                line = line.replace("8000", str(replicas[0].port)).replace("valid=5s", "valid=1s")
                lines.append(line.replace("127.0.0.11", resolver))
            elif "server variate:8000" in line:
                line = line.replace(" resolve;", ";")
                lines += [line.replace("variate:8000", f"127.0.0.1:{r.port}") for r in replicas]
            else:
                lines.append(line.replace("8080", f"127.0.0.1:{port}").replace("/tmp", folder))
        settings = Path(folder, "nginx.conf")
        settings.write_text("\n".join(lines))
        group = grp.getgrgid(
            pwd.getpwnam("nobody").pw_gid
        ).gr_name  # builds differ in their default
        command = [NGINX, "-e", "stderr", "-c", settings, "-g", f"daemon off; user nobody {group};"]
        with (
            Path(log or Path(folder, "errors")).open("a") as errors,
            subprocess.Popen(command, stderr=errors) as process,
        ):
            try:
                eventually(lambda: process.poll() is not None or Path(folder, "nginx.pid").exists())
                assert process.poll() is None, Path(errors.name).read_text()
                yield f"http://127.0.0.1:{port}"
            finally:
                process.terminate()
