#include "common/link/keys.h"

const la_key la_csi_keys[] = {
    {LA_KEY(csi.normalize, LA_KEY_FLAG, "true"), .local = true,
     .help = "scale a file to unit mean gain"},
    {0},
};
