#ifndef LA_BASE_CONFIG_CSI_H
#define LA_BASE_CONFIG_CSI_H

#include "common/base/config/types.h"

typedef struct {
    bool normalize;
} la_csi_config;

#endif
