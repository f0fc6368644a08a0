"""The local Prefect server while something else writes to its database."""

import asyncio
import sqlite3
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import httpx
import pytest

from flows.server import sqlite_retry


def test_a_run_started_while_the_database_is_locked_is_made_once(api, _server):
    flow = api.post("flows/", name="contended")
    deployment = api.post("deployments/", name="contended", flow_id=flow["id"])
    other = sqlite3.connect(_server.folder / "prefect.db", timeout=60)
    with ThreadPoolExecutor() as threads, closing(other):
        other.execute("BEGIN IMMEDIATE")
        path = f"deployments/{deployment['id']}/create_flow_run"
        started = threads.submit(api.post, path, name="from the UI")
        assert not wait([started], timeout=1).done
    runs = api.post("flow_runs/filter", deployments={"id": {"any_": [deployment["id"]]}})
    assert [(run["id"], run["name"]) for run in runs] == [(started.result()["id"], "from the UI")]


@pytest.mark.parametrize(("status", "tries"), [(503, 3), (500, 1)])
def test_a_lasting_fault_is_passed_on_and_only_a_busy_one_is_retried(monkeypatch, status, tries):
    monkeypatch.setattr(sqlite_retry, "TRIES", 3)
    bodies = []

    async def failing(scope, receive, send):
        bodies.append((await receive())["body"])
        await send({"type": "http.response.start", "status": status, "headers": []})
        await send({"type": "http.response.body", "body": b"why"})
        raise OSError("the cause")

    async def post(raises):
        transport = httpx.ASGITransport(
            sqlite_retry.retry_when_busy(failing), raise_app_exceptions=raises
        )
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.post("http://127.0.0.1/", content=b"orders")

    reply = asyncio.run(post(raises=False))
    assert (reply.status_code, reply.text, bodies) == (status, "why", [b"orders"] * tries)
    with pytest.raises(OSError, match="the cause"):
        asyncio.run(post(raises=True))
