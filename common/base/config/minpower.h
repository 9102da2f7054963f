#ifndef LA_BASE_CONFIG_MINPOWER_H
#define LA_BASE_CONFIG_MINPOWER_H

#include "common/base/config/types.h"

typedef struct {
    size_t bits;
} la_minpower_config;

#endif
