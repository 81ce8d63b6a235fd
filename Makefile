# Each target makes its own virtual environment under build/, and installs what it needs there.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f ! -name '*.pyc' ! -name '*.so')
CPP := $(shell find cpp examples tests -name '*.[ch]pp')
bin = build/venv/$(1)/bin

.PHONY: demo test lint generate bench asv accuracy paper sanitize portability installs clean
.SECONDARY:

demo: build/venv/demo/.installed
	$(call bin,demo)/python examples/drive_study.py

test: build/venv/test/.installed
	$(call bin,test)/python -m pytest

lint: build/venv/lint/.installed
	$(call bin,lint)/ruff check .
	$(call bin,lint)/ruff format --check .
	$(call bin,lint)/mypy
	PYTHONPATH=python $(call bin,lint)/lint-imports --no-cache
	$(call bin,lint)/python tools/generate_group.py --check
	$(call bin,lint)/clang-format --dry-run --Werror $(CPP)
	$(call bin,lint)/python .ci/clang_tidy.py

# It needs no build, which a header that is out of date may prevent.
generate: build/venv/generate/.created
	$(call bin,generate)/pip install --quiet numpy --group format
	$(call bin,generate)/python tools/generate_group.py

bench: build/venv/bench/.installed
	$(call bin,bench)/python bench/compare.py $(ARGS)

accuracy: build/venv/bench/.installed
	PYTHONPATH=tests/support $(call bin,bench)/python bench/accuracy.py $(ARGS)

asv: build/venv/asv/.created
	$(call bin,asv)/pip install --quiet asv virtualenv
	$(call bin,asv)/asv machine --yes
	$(call bin,asv)/asv run --show-stderr 'HEAD^!'

paper: build/venv/paper/.installed
	$(call bin,paper)/python examples/paper_figures.py

# These three are slow, and need Linux and gcc; docs/portability.md says what each checks.
sanitize: build/venv/test/.installed
	.ci/sanitize $(call bin,test)/python

portability: build/venv/portability/.installed
	.ci/portability $(call bin,portability)/python

installs:
	.ci/installs $(PYTHON)

clean:
	rm -rf build .asv

extras_test := [test]
extras_lint := [all]
extras_bench := [cluster]
extras_paper := [plot]
extras_portability := [test]
groups_lint := --group lint --group build
groups_bench := --group bench
groups_portability := --group build

build/venv/%/.created:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet 'pip>=25.1'
	touch $@

build/wheel/.built: $(SOURCES) | build/venv/wheel/.created
	@echo 'Compiling for each instruction set; this takes a few minutes.'
	rm -rf $(@D)
	$(call bin,wheel)/pip wheel --quiet --no-deps --wheel-dir $(@D) .
	touch $@

build/venv/%/.installed: build/venv/%/.created build/wheel/.built
	$(@D)/bin/pip install --quiet --force-reinstall --no-deps build/wheel/*.whl
	$(@D)/bin/pip install --quiet "$$(echo build/wheel/*.whl)$(extras_$*)" $(groups_$*)
	touch $@
