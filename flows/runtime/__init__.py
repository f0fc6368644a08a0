"""What the flows share: names, progress, artifacts, events and workers."""

import os

from flows.runtime.own_process import collect_seldom

# Here, since `skerry serve` needs it before Prefect may be imported.
FOLDER_VARIABLE = "SKERRY_WORKING_FOLDER"
"""`skerry serve` runs its flows from another folder than the one in which it was started."""

# A runner or a worker has started this process for one flow run.
if "PREFECT__FLOW_RUN_ID" in os.environ:
    collect_seldom()
