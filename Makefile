PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt
# The tests start many processes. Each would otherwise compile the source, and spin idle threads.
# Many wait for one, so three workers keep two cores busy.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 3 --dist loadfile

.PHONY: quick demo paper test lint benchmarks docs site constraints

demo: $(VENV)/.installed
	$(BIN)/skerry run

# The paper's study offline: its plant and method, with the demo's synthetic weather and demand.
paper: $(VENV)/.installed
	$(BIN)/skerry compare data/sites/paper.yaml --date 2016-05-03 \
		--set 'weather={path: ../demo/synthetic_weather.csv.gz, use: observed}' \
		--set 'demand={path: ../demo/synthetic_demand.jsonp, use: observed, repeat: true, timezone: Atlantic/Canary, align: wall_clock, scale: 0.025}' \
		$(ARGS)

test: $(VENV)/.installed-dev
	$(PYTEST) --no-loadscope-reorder $(ARGS)

quick: $(VENV)/.installed-dev
	$(PYTEST) tests/solver tests/tasks tests/test_project.py \
		--ignore tests/tasks/replan --ignore tests/tasks/simulate --ignore tests/tasks/settle \
		--ignore tests/tasks/tune --ignore tests/tasks/review --ignore tests/tasks/size/test_size.py --ignore tests/tasks/forecast/test_curtailed.py --ignore tests/solver/test_live.py \
		-k "not (test_properties or test_migration or test_page_browser or el_hierro or test_callers or test_learn or test_sheet or test_calendar or test_unusable or test_store.py or chained or trip_and or blackout or test_dtw or test_prune or test_safe_advice)"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(ARGS)

docs: $(VENV)/.installed
	$(BIN)/python -m docs.generate

# Search needs a web server: a browser will not load its index from a file.
site: $(VENV)/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "To read it at http://127.0.0.1:8000, run: $(PYTHON) -m http.server -b 127.0.0.1 -d build/site"

# Needs Graphviz. The pictures are committed, so reading or building the manual does not.
docs/%.svg: docs/%.dot
	dot -Tsvg $< -o $@

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[dev]'
	touch $@ $(VENV)/.installed
