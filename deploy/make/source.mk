# Compressed .mat files are inflated once, before libmatio reads them.
CLI_PACKAGES += zlib
ALL_PACKAGES += zlib
