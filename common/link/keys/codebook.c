#include "common/link/keys.h"

const la_key la_codebook_keys[] = {
    {LA_KEY(codebook.file, LA_KEY_TEXT, ""), .high = LA_PATH_SIZE, .local = true,
     .help = "a codebook from linkadapt design; a run designs one if empty"},
    {0},
};
