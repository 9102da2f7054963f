#include "common/scheme/fixed_rate.h"

bool la_check_fixed_rate(const la_config *config, size_t rate, size_t streams, la_error *error) {
    size_t step = config->adapt.square_only ? 2 : 1;
    size_t each = config->adapt.max_bits / step * step * streams;
    size_t most = each * config->link.subcarriers;
    if (each == 0) {
        return la_refuse(error, "adapt.square_only needs adapt.max_bits of at least 2");
    }
    if (rate > most) {
        return la_refuse(
            error, "adapt.rate=%zu is impossible: %zu subcarriers of %zu bits carry at most %zu",
            rate, config->link.subcarriers, each, most);
    }
    if (rate % step) {
        return la_refuse(error,
                         "adapt.rate=%zu is impossible with adapt.square_only: %zu would work",
                         rate, rate + 1);
    }
    return true;
}
