# Every paper's claims, which take too long for `make test`. FULL=1 uses the papers' sample sizes.
.PHONY: test-papers
test-papers: all
	$(TEST_ENVIRONMENT) $(BUILD)/linkadapt reproduce --out $(BUILD)/papers $(if $(FULL),--full)
