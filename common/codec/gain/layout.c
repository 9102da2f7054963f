#include "common/codec/gain/layout.h"

/* A subcarrier may lean on a neighbour's report while they have this much in common. */
static const double ENOUGH_COHERENCE = 0.95;
enum { BITS_WORTH_GROUPING = 3, MOST_INTERPOLATED = 2 * LA_MAX_PATHS + 1 };

size_t la_gain_beams(const la_config *config) {
    return config->adapt.beams == 1 ? 1 : la_min(config->link.tx, 2);
}

size_t la_gain_antenna(const la_config *config, size_t beam) {
    return beam ? config->link.tx - 1 : 0;
}

double la_gain_shape(const la_config *config) {
    double rx = (double)config->link.rx;
    double squares = rx;
    for (size_t apart = 1; apart < config->link.rx; apart++) {
        squares +=
            2 * (rx - (double)apart) * pow(config->channel.rx_correlation, 2.0 * (double)apart);
    }
    double across = pow(config->channel.tx_correlation, 2.0 * (double)(config->link.tx - 1));
    return rx * rx / squares * (la_gain_beams(config) == 2 ? 2 / (1 + across) : 1);
}

size_t la_gain_rate(const la_config *config) {
    return config->adapt.rate ? config->adapt.rate
                              : config->link.subcarriers * la_min(config->adapt.max_bits, 2);
}

double la_gain_coherence(const la_paths *paths, int index_distance) {
    double complex sum = 0;
    for (size_t path = 0; path < paths->count && index_distance; path++) {
        sum += paths->power[path] * cexp(2 * M_PI * I * paths->delay[path] * index_distance);
    }
    return index_distance ? fmin(la_norm(sum / (1 - paths->line_of_sight_power)), 1) : 1;
}

double la_gain_common_variance(const la_config *config) {
    la_paths paths;
    la_paths_from_config(config, &paths);
    double count = (double)config->link.subcarriers;
    double sum = count;
    for (size_t apart = 1; apart < config->link.subcarriers; apart++) {
        sum += 2 * (count - (double)apart) * la_gain_coherence(&paths, (int)apart);
    }
    return sum / (count * count);
}

double la_gain_persistence(double doppler_hz, double age_ms) {
    double correlation = j0(2 * M_PI * doppler_hz * age_ms / 1000);
    return correlation * correlation;
}

double la_gain_usual_age_ms(const la_config *config) {
    double waiting = la_report_interval_ms(config) - config->link.block_ms;
    return config->feedback.delay_ms + (config->feedback.jitter_ms + waiting) / 2;
}

size_t la_gain_sample_position(const la_gain_layout *layout, size_t sample) {
    if (!layout->group) {
        return (2 * sample + 1) * layout->subcarriers / (2 * layout->samples);
    }
    size_t first = sample * layout->group;
    return (first + la_min(first + layout->group, layout->subcarriers) - 1) / 2;
}

static size_t divided_up(size_t count, size_t parts) {
    return (count + parts - 1) / la_max(parts, 1);
}

static la_gain_csi settle_csi(const la_config *config, size_t room) {
    const la_minpower_config *own = &config->minpower;
    if (own->csi != LA_GAIN_CSI_AUTO) {
        return own->csi;
    }
    if (own->bits || own->quantizer != LA_QUANTIZER_EQUIPROBABLE ||
        own->interpolation != LA_INTERPOLATION_NONE) {
        return LA_GAIN_CSI_QUANTIZED;
    }
    if (room >= LA_GAIN_FLOAT_BITS * config->link.subcarriers) {
        return LA_GAIN_CSI_PERFECT;
    }
    return room ? LA_GAIN_CSI_QUANTIZED : LA_GAIN_CSI_STATISTICAL;
}

/* 2L + 1 of Marques 2006, proposition 1. */
static size_t samples_to_interpolate(const la_config *config, const la_paths *paths) {
    double longest = 0;
    for (size_t path = 0; path < paths->count; path++) {
        longest = fmax(longest, paths->delay[path]);
    }
    const la_link_config *link = &config->link;
    double period = (double)la_max(link->fft_size, la_subcarrier_span(link));
    return 2 * (size_t)la_clamp(ceil(longest * period - 1e-9), 0, LA_MAX_SUBCARRIERS) + 1;
}

static size_t group_that_fits(size_t subcarriers, size_t room, size_t bits) {
    return divided_up(subcarriers, la_max(la_min(room / bits, subcarriers), 1));
}

/* Fewer bits on more subcarriers, unless the neighbours are alike. */
static size_t choose_group(const la_gain_layout *layout, const la_paths *paths, size_t room) {
    for (size_t bits = BITS_WORTH_GROUPING; bits > 1; bits--) {
        size_t group = group_that_fits(layout->subcarriers, room, bits);
        if (layout->learned || la_gain_coherence(paths, (int)group / 2) >= ENOUGH_COHERENCE) {
            return group;
        }
    }
    return group_that_fits(layout->subcarriers, room, 1);
}

static void choose_samples(const la_config *config, la_gain_layout *layout, size_t room) {
    la_paths paths;
    la_paths_from_config(config, &paths);
    size_t count = layout->subcarriers;
    bool perfect = layout->csi == LA_GAIN_CSI_PERFECT;
    if (config->minpower.interpolation != LA_INTERPOLATION_NONE) {
        layout->samples = la_min(samples_to_interpolate(config, &paths), count);
        layout->group = layout->samples == count ? 1 : 0;
        return;
    }
    layout->group = config->feedback.group  ? la_min(config->feedback.group, count)
                    : perfect               ? 1
                    : config->minpower.bits ? group_that_fits(count, room, config->minpower.bits)
                                            : choose_group(layout, &paths, room);
    layout->samples = divided_up(count, layout->group);
}

static bool check_settings(const la_config *config, const la_gain_layout *layout, la_error *error) {
    const la_minpower_config *own = &config->minpower;
    bool designed = own->quantizer != LA_QUANTIZER_EQUIPROBABLE;
    bool interpolated = own->interpolation != LA_INTERPOLATION_NONE;
    if (layout->learned && (designed || interpolated)) {
        return la_refuse(error,
                         "this minpower.%s is designed from channel.*: use %s, or set "
                         "adapt.statistics=known",
                         designed ? "quantizer" : "interpolation",
                         designed ? "equiprobable" : "feedback.group");
    }
    if (designed && own->bits > LA_MAX_DESIGNED_GAIN_BITS) {
        return la_refuse(error,
                         "this minpower.quantizer takes minpower.bits up to %d, and "
                         "equiprobable up to %d",
                         LA_MAX_DESIGNED_GAIN_BITS, LA_MAX_GAIN_BITS);
    }
    if (interpolated && config->feedback.group) {
        return la_refuse(error, "minpower.interpolation picks its own subcarriers: set it to none, "
                                "or feedback.group to auto");
    }
    return true;
}

static unsigned settle_bits(const la_config *config, const la_gain_layout *layout, size_t room) {
    if (layout->csi == LA_GAIN_CSI_PERFECT) {
        return LA_GAIN_FLOAT_BITS;
    }
    if (config->minpower.bits) {
        return (unsigned)config->minpower.bits;
    }
    size_t most = config->minpower.quantizer == LA_QUANTIZER_EQUIPROBABLE
                      ? LA_MAX_GAIN_BITS
                      : LA_MAX_DESIGNED_GAIN_BITS;
    return (unsigned)la_max(la_min(room / layout->samples, most), 1);
}

bool la_gain_layout_plan(const la_config *config, la_gain_layout *layout, la_error *error) {
    bool learned = config->adapt.statistics == LA_STATISTICS_LEARNED;
    size_t header = learned ? LA_GAIN_SUMMARY_BITS : 0;
    size_t budget = config->feedback.bits;
    size_t room = budget - la_min(header, budget);
    size_t count = config->link.subcarriers;
    *layout = (la_gain_layout){settle_csi(config, room), learned, count, 1, count, 0, header};
    if (layout->csi != LA_GAIN_CSI_STATISTICAL) {
        if (!check_settings(config, layout, error)) {
            return false;
        }
        choose_samples(config, layout, room);
        layout->bits = settle_bits(config, layout, room);
        layout->report_bits += layout->samples * layout->bits;
    }
    if (!layout->group && layout->samples > MOST_INTERPOLATED) {
        return la_refuse(
            error,
            "minpower.interpolation takes up to %d subcarriers, and this delay profile needs %zu: "
            "set it to none, and use feedback.group",
            MOST_INTERPOLATED, layout->samples);
    }
    if (layout->report_bits > budget) {
        return la_refuse(error,
                         "with these settings the codec gain needs feedback.bits of at least %zu, "
                         "not %zu: %zu for gains and %zu for learned statistics",
                         layout->report_bits, budget, layout->report_bits - header, header);
    }
    return true;
}
