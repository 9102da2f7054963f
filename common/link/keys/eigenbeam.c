#include "common/link/keys.h"

const la_key la_eigenbeam_keys[] = {
    {LA_KEY(eigenbeam.window_ms, LA_KEY_REAL, "200"), .low = 0, .high = 1e6,
     .help = "time over which the covariance is averaged"},
    {0},
};
