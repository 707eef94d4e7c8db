PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint docs

demo: $(READY)
	$(BIN)/satcache train caching --minutes 1.5 --out runs/demo --overwrite
	$(BIN)/satcache evaluate caching --policy runs/demo --policy ccra --policy amortised \
		--policy optimal --episodes 12 --solver-seconds 8 --workers 2 --report runs/demo/report.html

test: $(READY)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/scripts/fill_tables.py
	$(BIN)/mkdocs build --strict

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[train,video,ray,minari,dev]'
	touch $@
