# Each target first installs the Debian packages that it needs; see packages.txt.
JOBS ?= $(shell nproc)
CONFIGURE = cmake --preset default --log-level=WARNING
BUILD = cmake --build --preset default --parallel $(JOBS)
PREFIX ?= /usr/local

.PHONY: build demo install deb wheel test lint bench sanitize fuzz clean
.NOTPARALLEL:

build:
	@tools/install-packages build firmware ranks
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_PYTHON=OFF -DLOOPRIG_TESTS=OFF -DLOOPRIG_BENCH=OFF
	$(BUILD)

demo:
	@tools/install-packages build
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=OFF -DLOOPRIG_PYTHON=OFF -DLOOPRIG_TESTS=OFF -DLOOPRIG_BENCH=OFF
	$(BUILD) --target looprig
	build/looprig run examples/drive/rig.toml --out build/drive.html --out build/drive.csv
	@echo; echo "Open $(CURDIR)/build/drive.html in a browser."

test:
	@tools/install-packages build firmware ranks python test
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_PYTHON=ON -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=OFF
	$(BUILD)
	ctest --preset default --parallel $(JOBS)

install: build
	cmake --install build --prefix $(PREFIX)

deb: build
	@tools/install-packages deb
	cd build && cpack

wheel:
	@tools/install-packages build firmware ranks python wheel
	tools/with-packages tools/wheel-requirements.txt tools/make-wheel build

# FILES may name files or folders.
lint:
	@tools/install-packages build firmware ranks python test lint
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_PYTHON=ON -DLOOPRIG_TESTS=ON -DLOOPRIG_BENCH=ON
	tools/lint $(FILES)

bench:
	@tools/install-packages build firmware ranks python test bench
	$(CONFIGURE) -DLOOPRIG_FIRMWARE=ON -DLOOPRIG_BENCH=ON
	$(BUILD) --target bench

sanitize:
	@tools/install-packages build firmware ranks python test
	cmake --preset sanitize --log-level=WARNING -DLOOPRIG_PYTHON=ON
	cmake --build --preset sanitize --parallel $(JOBS)
	ctest --preset sanitize --parallel $(JOBS)

# TARGETS may name some of those in fuzz/.
fuzz:
	@tools/install-packages build fuzz
	cmake --preset fuzz --log-level=WARNING
	cmake --build --preset fuzz --parallel $(JOBS)
	fuzz/run --jobs $(JOBS) $(TARGETS)

clean:
	rm -rf build build-fuzz build-sanitize build-wheel
