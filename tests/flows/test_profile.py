"""A server that is named in a Prefect profile."""

import os

import pytest

from flows.server import local
from flows.server.local import join_chosen_server
from tasks.errors import BadInput


@pytest.fixture
def profiles(tmp_path, monkeypatch):
    for name in ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"):
        monkeypatch.setenv(name, "")  # So that it is put back afterwards.
        monkeypatch.delenv(name)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    return tmp_path / "profiles.toml"


def test_the_active_profiles_server_is_joined(api, profiles, tmp_path, monkeypatch):
    profiles.write_text(f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{api.url}"')
    monkeypatch.setattr(local, "LocalServer", lambda: pytest.fail("It started its own server"))
    with local.prefect_session(tmp_path, lambda _: None, lambda: None):
        assert os.environ["PREFECT_API_URL"] == api.url


@pytest.mark.parametrize("variable", [{"PREFECT_API_URL": ""}, {"PREFECT_PROFILE": "alone"}])
def test_the_environment_overrides_the_active_profile(profiles, monkeypatch, variable):
    profiles.write_text('active = "a"\n[profiles.alone]\n[profiles.a]\nPREFECT_API_URL = "unused"')
    monkeypatch.setenv(*variable.popitem())
    assert not join_chosen_server()


def test_damaged_profiles_are_named(profiles):
    profiles.write_text("active = ")
    with pytest.raises(BadInput, match=r"profiles\.toml"):
        join_chosen_server()
