# One build under ASan and UBSan serves both the fuzzers and test-sanitizers.
SANITIZED_BUILD := $(BUILD)/sanitized
SANITIZED = BUILD=$(SANITIZED_BUILD) CC=clang SANITIZE=address,undefined FUZZING=1 \
    CFLAGS='-O1 -gline-tables-only'

# Code that reads untrusted bytes also tells libFuzzer what it compares. Elsewhere that would only
# slow the arithmetic down.
READERS := server/ common/wire/ common/base/ common/link/settings common/codec/codebook \
    client/source/format client/lab/scenario client/lab/sweep/ tests/fuzz/
ifdef FUZZING
CODE_FLAGS += -fsanitize-coverage=inline-8bit-counters,pc-table
$(READERS:%=$(BUILD)/obj/%%): CODE_FLAGS += -fsanitize=fuzzer-no-link
endif
