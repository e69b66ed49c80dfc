"""JupyterHub for a class. The page "A class on JupyterHub" of the book explains it.

For a class, list the students' Unix accounts in students.txt beside this file, and run as root:

    jupyterhub -f jupyterhub_config.py

For a LOCAL TRIAL, which needs no accounts, choose a password and log in as "student":

    MORTUTOR_HUB_TRIAL_PASSWORD=... jupyterhub -f jupyterhub_config.py
"""

import os
import sys
import sysconfig
from pathlib import Path
from typing import Any

FOLDER = "mortutor-course"  # in each student's home
IDLE_KERNEL = 30 * 60  # seconds until an idle kernel is stopped
IDLE_SERVER = 60 * 60  # seconds until an unused server without kernels is stopped
SCRIPTS = Path(sysconfig.get_path("scripts"))
PROXY = SCRIPTS / "configurable-http-proxy"  # pip's; TLS and large classes need the one from npm

HERE = Path(__file__).resolve().parent
TRIAL_PASSWORD = os.environ.get("MORTUTOR_HUB_TRIAL_PASSWORD")
STATE = HERE / ("hub-state" if TRIAL_PASSWORD is None else "hub-trial")

# The spawner changes to the student's account before it runs this, so root never writes into a
# student's folder. If copying fails, say on a full disk, the student can still get in to tidy up.
START = """
python=$1 folder=$HOME/$2
shift 2
umask 077
"$python" -P -m mortutor lab "$folder" --no-launch
cd "$folder" || exit
export JUPYTERHUB_ROOT_DIR="$folder" JUPYTERHUB_DEFAULT_URL=/lab
if [ -f start.ipynb ]; then JUPYTERHUB_DEFAULT_URL=/lab/tree/start.ipynb; fi
exec "$python" -P -m jupyterhub.singleuser "$@"
"""


def read_names(path: Path) -> set[str]:
    """The accounts in a file with one on each line, where # starts a comment."""
    lines = path.read_text(encoding="utf-8-sig").splitlines() if path.exists() else []
    names = {line.partition("#")[0].strip() for line in lines} - {""}
    if not names:
        sys.exit(f"Nobody could log in: list the students' accounts in {path}, one on each line.")
    if "root" in {name.lower() for name in names}:
        sys.exit(f"{path} lists root; expected students' accounts only.")
    return names


def configure(c: Any) -> None:
    """All settings of the hub. Add your own at the end."""
    # Everything listens on loopback. Open the first address only together with TLS.
    c.JupyterHub.bind_url = "http://127.0.0.1:8000"
    c.JupyterHub.hub_bind_url = "http://127.0.0.1:8081"
    c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:8001"
    c.ConfigurableHTTPProxy.command = [str(PROXY)]
    c.Spawner.ip = "127.0.0.1"

    c.Spawner.cmd = ["/bin/sh", "-c", START, "start", sys.executable, FOLDER]
    c.Spawner.http_timeout = 120  # a whole class logs in at once
    c.Spawner.environment = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    c.Spawner.environment["PATH"] = f"{SCRIPTS}:{os.environ.get('PATH', os.defpath)}"
    c.Spawner.args = [
        f"--MappingKernelManager.cull_idle_timeout={IDLE_KERNEL}",
        "--MappingKernelManager.cull_interval=60",
        "--MappingKernelManager.cull_connected=True",  # a forgotten tab does not keep its kernel
        f"--ServerApp.shutdown_no_activity_timeout={IDLE_SERVER}",
        "--MappingKernelManager.transport_encryption=auto",  # the students share one loopback
    ]

    c.Authenticator.allow_all = False
    c.Authenticator.allow_existing_users = False  # taking a name off the list bars its next login

    if TRIAL_PASSWORD is None:
        c.JupyterHub.authenticator_class = "pam"  # the passwords of the Unix accounts
        c.JupyterHub.spawner_class = "localprocess"
        c.Authenticator.allowed_users = read_names(HERE / "students.txt")
    else:
        # LOCAL TRIAL ONLY: whoever knows the password runs code with the hub's own rights.
        if len(TRIAL_PASSWORD) < 8:
            sys.exit("MORTUTOR_HUB_TRIAL_PASSWORD is too short; expected at least 8 characters.")
        print('LOCAL TRIAL, not for a class. Log in as "student".', file=sys.stderr)
        c.JupyterHub.authenticator_class = "shared-password"
        c.SharedPasswordAuthenticator.user_password = TRIAL_PASSWORD
        c.Authenticator.allowed_users = {"student"}
        c.JupyterHub.spawner_class = "simple"
        c.SimpleLocalProcessSpawner.home_dir_template = str(STATE / "{username}")
        c.JupyterHub.template_vars = {"announcement": "Local trial, not for a class."}
        if os.geteuid() == 0:
            c.Spawner.args.append("--allow-root")  # usual in containers

    STATE.mkdir(mode=0o700, exist_ok=True)
    c.JupyterHub.db_url = f"sqlite:///{STATE / 'jupyterhub.sqlite'}"
    c.JupyterHub.cookie_secret_file = str(STATE / "cookie_secret")
    c.ConfigurableHTTPProxy.pid_file = str(STATE / "proxy.pid")


if "get_config" in globals():  # JupyterHub provides it
    configure(globals()["get_config"]())
