# The tests that need GNU Radio and Octave.
.PHONY: test-integrations
test-integrations: all
	$(TEST_ENVIRONMENT) $(PYTHON) -m pytest -q -rs -p no:cacheprovider tests/integrations
