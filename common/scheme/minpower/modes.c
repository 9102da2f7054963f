#include "common/scheme/minpower/modes.h"

#include "common/phy/qam.h"

#include <string.h>

/* Keeps the drive of RC1 to RC4 positive at any SNR. */
static const double RULE_DRIVE_OFFSET = 100;
static const double PAPER_BER_FACTOR = 0.2;

static la_mode_constellation constellation_of(unsigned bits, la_ber_model model) {
    la_mode_constellation made = {.terms = 1, .weights = {PAPER_BER_FACTOR}};
    if (model == LA_BER_PAPER) {
        /* Marques 2006, below (1). */
        made.distance = (bits == 1 ? 1 : 1.5) / (double)((1U << bits) - 1);
    } else {
        la_qam_terms terms = la_qam_ber_terms(bits);
        made.distance = la_qam_distance_factor(bits);
        made.terms = la_min(terms.count, LA_MODE_BER_TERMS);
        memcpy(made.weights, terms.weights, made.terms * sizeof *made.weights);
    }
    made.log_distance = log(made.distance);
    made.log_error_weight = log(bits * made.weights[0]);
    return made;
}

void la_modes_init(la_modes *modes, la_pool *pool, const la_config *config) {
    size_t count = config->link.subcarriers;
    *modes = (la_modes){.subcarriers = count, .cache = la_curve_cache_take(pool, config)};
    modes->kinds = la_pool_take(pool, count, sizeof *modes->kinds);
    modes->kind_of = la_pool_take(pool, count, sizeof(void *));
    modes->newest_of_curve = la_pool_take(pool, modes->cache.capacity, sizeof(uint32_t));
    for (unsigned bits = 1; bits <= LA_MAX_QAM_BITS; bits++) {
        modes->constellations[bits] = constellation_of(bits, config->adapt.ber_model);
    }
    for (int i = 0; i < LA_MODE_BER_TERMS; i++) {
        modes->term_shifts[i] = 2 * log(2 * i + 1);
    }
}

static la_mode_kind *kind_for(la_modes *modes, const la_error_curve *curve, double snr) {
    uint32_t *newest = &modes->newest_of_curve[curve - modes->cache.curves];
    la_mode_kind *kind = &modes->kinds[*newest];
    if (*newest >= modes->kind_count || kind->curve != curve || kind->snr != snr) {
        *newest = (uint32_t)modes->kind_count++;
        kind = &modes->kinds[*newest];
        *kind = (la_mode_kind){.curve = curve, .snr = snr, .log_snr = log(snr)};
    }
    return kind;
}

static bool sort_into_kinds(la_modes *modes, const la_gain *gains, double snr) {
    modes->kind_count = 0;
    for (size_t k = 0; k < modes->subcarriers; k++) {
        const la_error_curve *curve = la_curve_for(&modes->cache, &gains[k].law);
        if (!curve) {
            return false;
        }
        /* The limits keep every power finite in single precision. */
        double mean_snr = la_clamp(snr * gains[k].scale * curve->mean, 1e-12, 1e24);
        modes->kind_of[k] = kind_for(modes, curve, mean_snr);
    }
    return true;
}

void la_modes_believe(la_modes *modes, const la_gain *gains, double snr) {
    if (!sort_into_kinds(modes, gains, snr)) {
        la_curve_cache_clear(&modes->cache);
        sort_into_kinds(modes, gains, snr);
    }
}

/* Marques 2006 (4), averaged over the gains that stand for the region: (17) and (18) for RC3. */
static double rule_level(const la_error_curve *curve, double exponent_at_mean) {
    double sum = 0;
    for (size_t i = 0; i < curve->rule_gain_count; i++) {
        double gain = curve->rule_gains[i];
        if (gain > 0 && isfinite(gain)) {
            sum += fmax(exponent_at_mean + log(gain), 0) / gain;
        }
    }
    return log(sum / (double)curve->rule_gain_count + 1e-300);
}

static double errors_at(const la_modes *modes, const la_error_curve *curve, unsigned bits,
                        double level) {
    const la_mode_constellation *constellation = &modes->constellations[bits];
    double ber = 0;
    for (size_t i = 0; i < constellation->terms; i++) {
        double error = la_curve_error(curve, level + modes->term_shifts[i]);
        ber += constellation->weights[i] * error;
        if (error < 1e-3 * ber) {
            break;
        }
    }
    return bits * ber;
}

static la_mode_outcome outcome_of(const la_modes *modes, const la_mode_kind *kind, unsigned bits,
                                  la_power_rule rule, double drive) {
    const la_mode_constellation *constellation = &modes->constellations[bits];
    double unit_level = kind->log_snr + constellation->log_distance;
    double log_worth = unit_level + constellation->log_error_weight;
    double level;
    if (rule == LA_RULE_OPTIMAL) {
        /* The first term of the BER sets the slope, which is exact under the paper's model. */
        level = la_curve_level_at_slope(kind->curve, -log(drive) - log_worth);
    } else if (rule == LA_RULE_UNIFORM) {
        level = unit_level + log(drive);
    } else {
        level = rule_level(kind->curve, drive - RULE_DRIVE_OFFSET + log_worth);
    }
    level = la_clamp(level, kind->curve->least_level, unit_level + 75);
    return (la_mode_outcome){exp(level - unit_level), errors_at(modes, kind->curve, bits, level)};
}

void la_modes_set_price(la_modes *modes, la_power_rule rule, double drive, double price) {
    modes->rule = rule;
    modes->drive = drive;
    modes->price = price;
    for (size_t i = 0; i < modes->kind_count; i++) {
        modes->kinds[i].priced = 1;
    }
}

double la_modes_cost(la_modes *modes, size_t subcarrier, unsigned bits) {
    la_mode_kind *kind = modes->kind_of[subcarrier];
    if (!(kind->priced >> bits & 1)) {
        la_mode_outcome outcome = outcome_of(modes, kind, bits, modes->rule, modes->drive);
        kind->cost[bits] = outcome.power + modes->price * outcome.errors;
        kind->priced |= 1U << bits;
    }
    return kind->cost[bits];
}

void la_modes_assign(la_modes *modes, const uint8_t *bits) {
    for (size_t i = 0; i < modes->kind_count; i++) {
        memset(modes->kinds[i].carrying, 0, sizeof modes->kinds[i].carrying);
    }
    for (size_t k = 0; k < modes->subcarriers; k++) {
        modes->kind_of[k]->carrying[bits[k]]++;
    }
}

la_mode_outcome la_modes_total(const la_modes *modes, la_power_rule rule, double drive) {
    la_mode_outcome total = {0, 0};
    for (size_t i = 0; i < modes->kind_count; i++) {
        la_mode_kind *kind = &modes->kinds[i];
        for (unsigned bits = 1; bits <= LA_MAX_QAM_BITS; bits++) {
            if (kind->carrying[bits]) {
                la_mode_outcome outcome = outcome_of(modes, kind, bits, rule, drive);
                kind->power[bits] = outcome.power;
                total.power += kind->carrying[bits] * outcome.power;
                total.errors += kind->carrying[bits] * outcome.errors;
            }
        }
    }
    return total;
}

double la_modes_similar_drive(la_power_rule rule, double multiplier, double power) {
    if (rule == LA_RULE_OPTIMAL) {
        return multiplier;
    }
    return rule == LA_RULE_UNIFORM ? power : fmax(log(multiplier) + RULE_DRIVE_OFFSET, 1);
}
