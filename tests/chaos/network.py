"""A private network of hosts that can be cut off, inside namespaces that end with the run.

Nothing here touches the machine's own network or firewall.
"""

import json
import os
import subprocess
import time
from pathlib import Path

from tests.support import tools
from tests.support.cluster import Machine
from tests.support.tools import Unavailable

# Names the network namespace that the run was started from.
OUTSIDE = "CHAOS_STARTED_FROM"
SUBNET = "10.77.0"
RULES = """
table inet cut {{
  counter dropped {{}}
  chain arriving {{
    type filter hook input priority 0
    iifname "eth0" ip saddr {peers} counter name dropped drop
  }}
  chain leaving {{
    type filter hook output priority 0
    oifname "eth0" ip daddr {peers} counter name dropped drop
  }}
}}
"""


def _namespace(process="self"):
    return str(Path(f"/proc/{process}/ns/net").readlink())


def _run(*command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        raise Unavailable(f"`{' '.join(command)}` failed: {done.stderr.strip()}")
    return done.stdout


def is_isolated():
    """Whether this is the process that `start_isolated` started."""
    return OUTSIDE in os.environ and os.getpid() == 1 and os.environ[OUTSIDE] != _namespace()


def start_isolated(command):
    """Starts a command in new namespaces. All in them ends when it does, or when this process does.

    Raises Unavailable if the machine does not allow that.
    """
    for name in ("setpriv", "unshare", "nsenter", "ip", "nft"):
        tools.program(name)
    unshare = ["setpriv", "--pdeathsig", "KILL", "unshare", "--net", "--pid", "--mount-proc"]
    unshare += ["--fork", "--kill-child", *(["--map-root-user"] if os.geteuid() else [])]
    _run(*unshare, "nft", "add", "table", "inet", "trial")
    return subprocess.Popen([*unshare, *command], env=os.environ | {OUTSIDE: _namespace()})


def mount_scratch(folder):
    """Makes a folder whose files vanish with the run, however it ends."""
    assert is_isolated()
    folder.mkdir()
    _run("mount", "-t", "tmpfs", "scratch", str(folder))


def unmount_scratch(folder):
    _run("umount", str(folder))


class Network:
    """A bridge in this process's namespace, which is where the clients are."""

    def __init__(self):
        if not is_isolated():
            raise RuntimeError("A network is made only in the namespaces of `start_isolated`.")
        self._holders = []
        _ip(
            "link set lo up",
            "link add name hub type bridge",
            f"address add {SUBNET}.1/24 dev hub",
            "link set hub up",
        )

    def add_host(self):
        """Returns a new network namespace, joined to the bridge."""
        holder = subprocess.Popen(["unshare", "--net", "sleep", "infinity"])
        self._holders.append(holder)
        while _namespace(holder.pid) == _namespace():
            time.sleep(0.005)
        number = len(self._holders) + 1
        host = Machine(f"{SUBNET}.{number}", ("nsenter", f"--net=/proc/{holder.pid}/ns/net"))
        _ip(
            f"link add name to{number} type veth peer name eth0 netns {holder.pid}",
            f"link set to{number} master hub up",
        )
        _ip("link set lo up", f"address add {host.ip}/24 dev eth0", "link set eth0 up", at=host)
        return host


def _ip(*commands, at=None):
    _run(*(at.enter if at else ()), "ip", "-batch", "-", text="\n".join(commands))


def cut(host, peers=()):
    """Silently drops all packets between a host and its peers: by default, everyone."""
    assert is_isolated()
    assert host.enter
    addresses = ", ".join(peer.ip for peer in peers) or f"{SUBNET}.0/24"
    _run(*host.enter, "nft", "-f", "-", text=RULES.format(peers=f"{{ {addresses} }}"))


def mend(host):
    """Ends a host's cut, and returns how many packets it dropped."""
    listed = json.loads(_run(*host.enter, "nft", "--json", "list counter inet cut dropped"))
    _run(*host.enter, "nft", "delete table inet cut")
    return listed["nftables"][-1]["counter"]["packets"]
