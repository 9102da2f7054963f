#include "common/link/keys.h"

const la_key la_minpower_keys[] = {
    {LA_KEY(minpower.bits, LA_KEY_COUNT, "auto"), .low = 1, .high = 8, .word = "auto",
     .help = "feedback bits for each reported gain"},
    {0},
};
