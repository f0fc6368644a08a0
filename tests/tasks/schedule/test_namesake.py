import json

import pytest

from tasks.errors import BadInput
from tasks.schedule.state import starting_state
from tasks.site.load import load_site
from tasks.store.records import write_record
from tests.sites import DAY, SITE, begin, record_of, write_site

HERE = {"latitude": 14, "longitude": 2, "scenarios": {"draws": 3, "keep": 1}}
LARGER = {"diesel": [SITE["diesel"][0] | {"max_kw": 300}]}


@pytest.fixture
def warnings_of(tmp_path):
    """Of a second site file with the name of site.yaml, which has a plan."""
    run = begin(write_site(tmp_path, **HERE))
    write_record(run.home, run.id, record_of(run))

    def start(file, **changes):
        (tmp_path / file).write_text(json.dumps(SITE | HERE | changes))
        return " ".join(starting_state(load_site(tmp_path / file), DAY, run.home, None).warnings)

    return start


def test_a_copy_for_another_place_is_refused_until_the_first_file_is_gone(warnings_of, tmp_path):
    with pytest.raises(BadInput, match=r"made from .*site.yaml, for a plant in another place"):
        warnings_of("south.yaml", latitude=11)
    assert warnings_of("south.yaml", latitude=11, name="south") == ""
    (tmp_path / "site.yaml").unlink()
    assert warnings_of("south.yaml", latitude=11) == ""


def test_a_copy_with_other_sizes_warns_and_an_edit_does_not(warnings_of):
    assert "other gensets or storage" in warnings_of("copy.yaml", **LARGER)
    assert warnings_of("copy.yaml", unserved_cost_per_kwh=5) == ""
    assert warnings_of("site.yaml", latitude=11, **LARGER) == ""
