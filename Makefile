# Each target first installs the Debian packages that it needs; see packages.txt.
JOBS ?= $(shell nproc)
BUILD = cmake --build --preset default --parallel $(JOBS)

.PHONY: build demo test lint bench sanitize clean
.NOTPARALLEL:

build:
	@tools/install-packages build
	cmake --preset default --log-level=WARNING -DLOOPRIG_TESTS=OFF -DLOOPRIG_BENCH=OFF
	$(BUILD) --target looprig

demo: build
	build/looprig run examples/drive/rig.toml --out build/drive.html --out build/drive.csv
	@echo; echo "Open $(CURDIR)/build/drive.html in a browser."

test:
	@tools/install-packages build test
	cmake --preset default --log-level=WARNING -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=OFF
	$(BUILD)
	ctest --preset default --parallel $(JOBS)

# FILES may name files or folders.
lint:
	@tools/install-packages build test bench lint
	cmake --preset default --log-level=WARNING -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=ON
	tools/lint $(FILES)

bench:
	@tools/install-packages build test bench
	cmake --preset default --log-level=WARNING -DLOOPRIG_BENCH=ON
	$(BUILD) --target bench

sanitize:
	@tools/install-packages build test
	cmake --preset sanitize --log-level=WARNING
	cmake --build --preset sanitize --parallel $(JOBS)
	ctest --preset sanitize --parallel $(JOBS)

clean:
	rm -rf build build-sanitize
