"""Who must be able to read what. Started as root, Mosquitto changes user before it opens its secrets."""

import os
import sys
from pathlib import Path

from volistep_edge._errors import InputError

Owner = tuple[int, int]  # user id and group id

if sys.platform == "win32":

    def choose_broker_user(folder: Path, wanted: str | None) -> str | None:
        return None

    def owner_named(user: str | None) -> Owner | None:
        return None

else:
    import pwd

    def choose_broker_user(folder: Path, wanted: str | None) -> str | None:
        """The account that Mosquitto should run as: `wanted`, or the first that can reach the folder."""
        if os.geteuid() != 0:
            own = next((entry.pw_name for entry in _accounts(os.geteuid())), None)
            if wanted not in (None, own):
                raise InputError(f"Only root can hand the broker's files to {wanted!r}. Use sudo.")
            return own
        candidates = ["mosquitto", os.environ.get("SUDO_USER", ""), "root"] if wanted is None else [wanted]
        for account in _accounts(*candidates):
            if _can_reach(account, folder):
                return account.pw_name
        raise InputError(
            f"The user {wanted!r} does not exist or cannot reach {folder}. "
            "Choose another --user, or a folder such as /etc/mosquitto/volistep."
        )

    def owner_named(user: str | None) -> Owner | None:
        """Whom to hand a file to, or None if it stays ours."""
        accounts = _accounts(user) if user and os.geteuid() == 0 else []
        return next(((account.pw_uid, account.pw_gid) for account in accounts), None)

    def _accounts(*keys: str | int) -> list[pwd.struct_passwd]:
        found = []
        for key in keys:
            try:
                found.append(pwd.getpwnam(key) if isinstance(key, str) else pwd.getpwuid(key))
            except KeyError:
                continue
        return found

    def _can_reach(account: pwd.struct_passwd, folder: Path) -> bool:
        groups = os.getgrouplist(account.pw_name, account.pw_gid)
        for status in (path.stat() for path in (folder, *folder.parents) if path.exists()):
            bit = 0o100 if status.st_uid == account.pw_uid else 0o010 if status.st_gid in groups else 0o001
            if account.pw_uid != 0 and not status.st_mode & bit:
                return False
        return True


def login_owner() -> Owner | None:
    """Under sudo, the logins go to the person who typed the command."""
    return owner_named(os.environ.get("SUDO_USER"))
