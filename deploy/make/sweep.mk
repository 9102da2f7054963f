STUDIES := $(basename $(notdir $(wildcard deploy/studies/*.json)))
STUDY_FIGURES := delay/feedback.delay_ms budget/feedback.bits delay_budget/heat_map \
    report_size/feedback.period_ms schemes/adapt.scheme loss/feedback.loss

.PHONY: test-slurm studies docs-studies
test-slurm: $(BUILD)/linkadapt
	tests/slurm/single_node.sh $<

studies: $(STUDIES:%=$(BUILD)/studies/%/index.html)

# A rebuilt program may give other figures under the same version, so nothing is resumed.
$(BUILD)/studies/%/index.html: deploy/studies/%.json $(BUILD)/linkadapt
	rm -rf $(@D)
	$(BUILD)/linkadapt sweep $< --out $(@D)

# The figures of docs/experiments.md.
docs-studies: studies
	mkdir -p docs/figures
	for figure in $(STUDY_FIGURES); do \
	    cp $(BUILD)/studies/$$figure.svg docs/figures/study_$${figure%/*}.svg || exit; \
	done
