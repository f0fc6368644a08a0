"""The server that the user has chosen for Prefect, found without importing Prefect.

Prefect reads its settings as it is imported, which is too late to point it at a server of ours.
"""

import os
import tomllib
from pathlib import Path

from tasks.errors import BadInput


def join_chosen_server() -> bool:
    """Whether PREFECT_API_URL, or else the active profile, names one. An empty variable is none."""
    if "PREFECT_API_URL" not in os.environ and (url := _profile_url()):
        os.environ["PREFECT_API_URL"] = url
    return bool(os.environ.get("PREFECT_API_URL"))


def _profile_url() -> str:
    home = os.environ.get("PREFECT_HOME") or os.path.expanduser("~/.prefect")  # noqa: PTH111
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or Path(home, "profiles.toml"))
    try:
        held = tomllib.loads(path.read_text("utf-8"))
        active = os.environ.get("PREFECT_PROFILE") or held.get("active")
        return str(held.get("profiles", {}).get(active, {}).get("PREFECT_API_URL", ""))
    except (FileNotFoundError, NotADirectoryError):
        return ""
    except (OSError, ValueError, AttributeError, TypeError) as error:
        raise BadInput(
            f"Cannot read Prefect's profiles in {path}: {error}. Correct the file, or set "
            "PREFECT_API_URL, which may be empty."
        ) from error
