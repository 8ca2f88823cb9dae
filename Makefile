# Each target first installs the Debian packages that it needs; see packages.txt.
JOBS ?= $(shell nproc)
CONFIGURE = cmake --preset default --log-level=WARNING
BUILD = cmake --build --preset default --parallel $(JOBS)

.PHONY: build demo test lint bench sanitize clean
.NOTPARALLEL:

build:
	@tools/install-packages build firmware
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_TESTS=OFF -DLOOPRIG_BENCH=OFF
	$(BUILD)

demo:
	@tools/install-packages build
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=OFF -DLOOPRIG_TESTS=OFF -DLOOPRIG_BENCH=OFF
	$(BUILD) --target looprig
	build/looprig run examples/drive/rig.toml --out build/drive.html --out build/drive.csv
	@echo; echo "Open $(CURDIR)/build/drive.html in a browser."

test:
	@tools/install-packages build firmware test
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=OFF
	$(BUILD)
	ctest --preset default --parallel $(JOBS)

# FILES may name files or folders.
lint:
	@tools/install-packages build firmware test lint
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=ON
	tools/lint $(FILES)

bench:
	@tools/install-packages build firmware test bench
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_BENCH=ON
	$(BUILD) --target bench

sanitize:
	@tools/install-packages build firmware test
	cmake --preset sanitize --log-level=WARNING
	cmake --build --preset sanitize --parallel $(JOBS)
	ctest --preset sanitize --parallel $(JOBS)

clean:
	rm -rf build build-sanitize
