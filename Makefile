# Each target makes its own virtual environment under build/, and installs what it needs there.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f ! -name '*.pyc' ! -name '*.so')
CPP := $(shell find cpp examples tests -name '*.[ch]pp')
bin = build/venv/$(1)/bin

.PHONY: demo test lint docs generate bench asv accuracy pictures paper clean
.PHONY: slow fuzz ceph minio prometheus browser sanitize portability compilers cross floors installs
.SECONDARY:
.SECONDEXPANSION:

demo: build/venv/demo/.installed
	$(call bin,demo)/python examples/drive_study.py
	$(call bin,demo)/python examples/cluster_study.py

test: build/venv/test/.installed
	$(call bin,test)/python -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadfile \
	  -m 'not slow' $(ARGS)

lint: build/venv/lint/.installed
	$(call bin,lint)/ruff check .
	$(call bin,lint)/ruff format --check .
	$(call bin,lint)/mypy
	PYTHONPATH=python $(call bin,lint)/lint-imports --no-cache
	$(call bin,lint)/actionlint .github/workflows/*.yml
	$(call bin,lint)/python tools/generate.py --check
	$(call bin,lint)/clang-format --dry-run --Werror $(CPP)
	$(call bin,lint)/python .ci/clang_tidy.py

docs: build/venv/docs/.installed
	$(call bin,docs)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/site
	@echo 'Open build/site/index.html'

# It needs no build, which a header that is out of date may prevent.
generate: build/venv/generate/.created
	$(call bin,generate)/pip install --quiet numpy --group format
	$(call bin,generate)/python tools/generate.py

bench: build/venv/bench/.installed
	$(call bin,bench)/python bench/batch_sizes.py --plot docs/batch_sizes.png
	$(call bin,bench)/python bench/few_parities.py
	$(call bin,bench)/python bench/declustered.py
	$(call bin,bench)/python bench/cluster_scaling.py
	PYTHONPATH=tests/support $(call bin,bench)/python bench/systems.py
	$(call bin,bench)/python bench/readers.py
	PYTHONPATH=tests/support $(call bin,bench)/python bench/fits.py
	$(call bin,bench)/python bench/compare.py --plot docs/performance.png $(ARGS)

accuracy: build/venv/bench/.installed
	PYTHONPATH=tests/support $(call bin,bench)/python bench/accuracy.py $(ARGS)
	PYTHONPATH=tests/support $(call bin,bench)/python bench/system_coverage.py
	PYTHONPATH=tests/support $(call bin,bench)/python bench/fit_coverage.py
	PYTHONPATH=tests/support $(call bin,bench)/python bench/form_and_sampler.py docs/form_and_sampler.png

asv: build/venv/asv/.created
	$(call bin,asv)/pip install --quiet asv virtualenv
	$(call bin,asv)/asv machine --yes
	$(call bin,asv)/asv run --show-stderr 'HEAD^!'

paper: build/venv/paper/.installed
	$(call bin,paper)/python examples/paper_figures.py

pictures: paper
	$(call bin,paper)/python examples/compare_codes.py docs/codes.png
	$(call bin,paper)/python examples/shared_fates.py docs/shared_fates.png
	$(call bin,paper)/python examples/markov_limits.py docs/markov_limits.png
	$(call bin,paper)/mttdl plan --usable 10PB --nines 11 --capacity 24TB --afr 1.2% --loss host=1% \
	  --rebuild-speed 50MB/s --drive-price 500 --host-price 9000 --plot docs/plan.png

# The slow checks. They need Linux, and docs/portability.md says what each is for.
slow: build/venv/test/.installed
	$(call bin,test)/python -m pytest -m slow $(ARGS)

fuzz: build/venv/test/.installed
	$(call bin,test)/python tests/support/fuzzing.py $(ARGS)

ceph: build/venv/test/.installed
	$(call bin,test)/python tests/support/real_ceph.py $(ARGS)

minio: build/venv/test/.installed
	$(call bin,test)/python tests/support/real_minio.py $(ARGS)

prometheus: build/venv/test/.installed
	$(call bin,test)/python tests/support/real_prometheus.py

browser: build/venv/browser/.installed
	$(call bin,browser)/python tests/support/real_browser.py build/browser

sanitize: build/venv/test/.installed
	.ci/sanitize $(call bin,test)/python

portability: build/venv/portability/.installed
	.ci/portability $(call bin,portability)/python

cross: build/venv/cross/.installed
	.ci/cross $(call bin,cross)/python

compilers: build/venv/wheel/.ready
	.ci/compilers $(call bin,wheel)/python $(ARGS)

floors: build/wheel/user/.built
	.ci/floors $(PYTHON) build/wheel/user/*.whl

installs:
	.ci/installs $(PYTHON)

clean:
	rm -rf build .asv

extras_test := [test]
extras_lint := [all]
extras_bench := [cluster,cli]
extras_browser := [cli]
extras_paper := [plot,cli]
extras_portability := [test]
extras_cross := [test]
groups_test := --group frameworks
groups_lint := --group lint --group build --group frameworks
groups_browser := --group browser
groups_docs := --group docs
groups_bench := --group bench
groups_portability := --group build
groups_cross := --group cross

# The user's wheel is the one that pip builds. The developer's has every instruction set, and is
# compiled file by file, so that an edit rebuilds little.
wheel = build/wheel/$(if $(filter $(1),test lint browser portability cross),developer,user)
settings_developer := -Ccmake.define.MTTDL_ALL_ENGINES=ON -Ccmake.define.MTTDL_UNITY=OFF

build/venv/%/.created:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet 'pip>=25.1'
	touch $@

build/venv/wheel/.ready: build/venv/wheel/.created pyproject.toml
	$(@D)/bin/pip install --quiet --group build
	touch $@

build/wheel/%/.built: $(SOURCES) build/venv/wheel/.ready
	rm -rf $(@D)
	$(call bin,wheel)/python -m build --wheel --no-isolation --outdir $(@D) \
	  -Cbuild-dir=build/cmake/$* $(settings_$*)
	touch $@

build/venv/%/.installed: build/venv/%/.created $$(call wheel,$$*)/.built
	$(@D)/bin/pip install --quiet --force-reinstall --no-deps $(call wheel,$*)/*.whl
	$(@D)/bin/pip install --quiet "$$(echo $(call wheel,$*)/*.whl)$(extras_$*)" $(groups_$*)
	touch $@
