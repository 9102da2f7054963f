#ifndef LA_BASE_CONFIG_EIGENBEAM_H
#define LA_BASE_CONFIG_EIGENBEAM_H

#include "common/base/config/types.h"

typedef struct {
    double window_ms;
} la_eigenbeam_config;

#endif
