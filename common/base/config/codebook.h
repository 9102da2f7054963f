#ifndef LA_BASE_CONFIG_CODEBOOK_H
#define LA_BASE_CONFIG_CODEBOOK_H

#include "common/base/config/types.h"

typedef struct {
    char file[LA_PATH_SIZE];
} la_codebook_config;

#endif
