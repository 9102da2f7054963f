# pkg-config is asked when the Makefile is read. So a target that installs packages does that first,
# and leaves its work to a second make: one with a job per core, unless -j was given.
NEED = @PYTHON='$(PYTHON)' CC='$(CC)' NO_INSTALL='$(NO_INSTALL)' deploy/dependencies/install
CORES := $(shell getconf _NPROCESSORS_ONLN)
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(CORES))

.PHONY: dependencies build-packages run
dependencies:
	$(NEED) $(or $(FOR),build plots test)

# Plain `make` installs nothing, but says what is missing before the compiler stumbles over it.
ifeq ($(and $(PACKAGE_FLAGS),$(shell command -v protoc-c)),)
$(PROTO_HEADERS): | build-packages
endif
build-packages:
	$(NEED) --check build

run:
	$(NEED) build
	@$(MAKE) $(PARALLEL) all
	$(BUILD)/linkadapt run $(ARGS)
