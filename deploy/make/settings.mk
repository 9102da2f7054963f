# The tables under the last heading of docs/settings.md come from common/link/keys.
.PHONY: docs-settings
docs-settings: $(BUILD)/linkadapt
	sed '/^## Every setting$$/q' docs/settings.md > $(BUILD)/settings.md
	{ echo; $< settings --markdown; } >> $(BUILD)/settings.md
	cp $(BUILD)/settings.md docs/settings.md
