PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
QUICK := test_architecture.py test_stored.py scenario simulator forecast envs/test_single.py envs/test_batched.py \
	evaluation/test_compare.py

.PHONY: demo test test-quick lint leaderboard

demo: $(INSTALLED)
	@echo "A quick look: ten days, and a low effort for milp, vns and rollout. docs/leaderboard.md has the full figures."
	$(BIN)/bss-gym compare --episodes 10 \
		--policies nothing,greedy,milp:nodes=1,vns:iterations=3,rollout:samples=100,ppo

leaderboard: $(INSTALLED)
	$(BIN)/bss-gym leaderboard benchmarks/results/standard-v1 --out docs/leaderboard.md

test: $(INSTALLED)
	$(PYTEST)

test-quick: $(INSTALLED)
	$(PYTEST) $(addprefix tests/,$(QUICK))

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt torch
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
