PYTHON ?= python3
# A command that the framework tests run inside, such as one that cuts off the network.
RUN_PREFIX ?=
BIN := .venv/bin

.PHONY: demo test lint test-frameworks test-package bench leaderboard pretrained milan

demo: .venv/.with-package
	$(BIN)/hetnet-gym demo

test: .venv/.with-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/.with-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# The env and reader tests run again here, on the oldest gymnasium and on pandas 2.
test-frameworks: .venv-frameworks/.with-frameworks
	$(RUN_PREFIX) .venv-frameworks/bin/python -m pytest tests/frameworks \
		$(addprefix tests/test_,$(addsuffix .py,envs vector pettingzoo read_traffic read_sites released))

# FROM may list wheel, sdist and git.
FROM ?= wheel
test-package: .venv/.with-test
	$(BIN)/python tests/check_package.py $(FROM)

# The peers that it measures stay out of the main environment.
bench: .venv-bench/.with-bench
	.venv-bench/bin/python benchmarks/run.py

leaderboard: .venv/.with-package
	$(BIN)/python benchmarks/leaderboard.py

pretrained: .venv/.with-package
	$(BIN)/python benchmarks/leaderboard.py --ship

milan: .venv/.with-package
	$(BIN)/python benchmarks/leaderboard.py --milan "$(or $(MILAN),$(error give the trace: make milan MILAN=FILE))"

# torch goes in first, so that no other package chooses its version.
define install
	test -x $(@D)/bin/pip || $(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet -c constraints.txt torch
	$(@D)/bin/pip install --quiet -c constraints.txt -e "$(1)"
	touch $@
endef

.venv/.with-package: pyproject.toml constraints.txt
	$(call install,.)

.venv/.with-test .venv-frameworks/.with-frameworks .venv-bench/.with-bench: pyproject.toml constraints.txt
	$(call install,.[$(patsubst .with-%,%,$(@F))])
