#include "common/scheme/loading/fading.h"
#include "common/scheme/loading/pricing.h"
#include "common/scheme/loading/solve.h"

/* Stands in for a smaller variance, relative to the strongest beam. */
static const float LEAST_VARIANCE = 1e-8F;
/* A stream further below the strongest beam than this would drown in the beams' rounding. */
static const float WEAKEST_STREAM = 1e-5F;
static const float LEAST_POWER = 1e-25F;
static const float OUT_OF_REACH = 1e25F;

/* One vector of subcarriers. */
typedef struct {
    const la_pricing *pricing;
    const la_menu *menu;
    size_t first;
    la_floats power_per_drive; /* infinite where there is no channel */
    la_floats goal;
    la_floats log_ber;
    la_floats strength[LA_MAX_ANTENNAS];
} lanes;

LA_INLINE la_floats base_power(const lanes *at, la_floats drive, la_ints usable, float rate) {
    la_floats power = la_select(usable, drive * at->power_per_drive, la_splat(INFINITY));
    return la_greater(la_lesser(power * rate, la_splat(OUT_OF_REACH)), la_splat(LEAST_POWER));
}

LA_INLINE void write_paper_ladder(const lanes *at, size_t ladder, la_floats base) {
    float *rungs = la_menu_ladder(at->menu, ladder, at->first);
    for (size_t i = 0; i < LA_MAX_QAM_BITS; i++) {
        la_store(rungs + i * LA_ROW_MULTIPLE, base * at->pricing->energy[i]);
    }
}

LA_INLINE void write_exact_ladder(const lanes *at, size_t ladder, la_floats base,
                                  const la_drive_curve *curve) {
    const la_pricing *pricing = at->pricing;
    float *rungs = la_menu_ladder(at->menu, ladder, at->first);
    la_floats constant = base * curve->coefficients[0];
    la_floats linear = base * curve->coefficients[1];
    la_floats square = base * curve->coefficients[2];
    for (size_t i = 0; i < LA_MAX_QAM_BITS; i++) {
        la_floats root = pricing->weight_root[i] - pricing->near_part[i] * curve->far_part;
        la_floats power = constant + root * (linear + root * square);
        la_store(rungs + i * LA_ROW_MULTIPLE, power * pricing->energy[i]);
    }
}

/* Where the exact search starts: the Nakagami closed form, with the goal raised for the part that
 * fading takes out of Q's own factor. */
LA_INLINE la_floats first_guess(const lanes *at, la_spread *spread, la_floats *steepness) {
    la_floats order = spread->rx + 0.5F * spread->strength[0];
    la_floats goal = at->goal + 1.2F * at->goal / (at->goal + 4.0F * order * (float)spread->beams);
    la_floats drive = la_spread_closed_form(spread, goal, &order);
    *steepness = (goal + 0.4F) * order / (order + 0.7F * goal);
    return drive;
}

LA_INLINE la_floats solve_spread_paper(const lanes *at, la_spread *spread) {
    la_floats order;
    la_floats drive = la_spread_closed_form(spread, at->goal, &order);
    if (at->pricing->threshold == LA_THRESHOLD_CLOSED_FORM) {
        return drive;
    }
    la_equation equation = {spread, la_spread_exponent, la_split_as_paper};
    return la_solve_paper(equation, at->goal, drive);
}

/* Prices a space-time code, and returns the lanes in which one more beam would get power. */
LA_INLINE la_ints price_spread(const lanes *at, const la_option *option, la_ints usable, bool exact,
                               bool has_next) {
    la_spread spread;
    spread.beams = option->beams;
    spread.rx = (float)at->pricing->rx;
    spread.strength = at->strength;
    la_floats drive;
    if (exact) {
        la_floats steepness;
        drive = first_guess(at, &spread, &steepness);
        la_equation equation = {&spread, la_spread_exponent, la_split_best};
        la_drive_curve curve = la_solve_exact(equation, at->log_ber, drive, steepness);
        drive = curve.drive;
        write_exact_ladder(at, option->first_ladder, base_power(at, drive, usable, option->rate),
                           &curve);
    } else {
        drive = solve_spread_paper(at, &spread);
        write_paper_ladder(at, option->first_ladder, base_power(at, drive, usable, option->rate));
    }
    for (size_t i = 0; i < option->beams; i++) {
        la_store(option->share + i * at->menu->stride + at->first,
                 i < spread.active ? spread.share[i] : la_splat(0));
    }
    if (!has_next) {
        return la_splat_int(0);
    }
    la_floats first = drive * spread.share[0];
    la_floats want = exact ? la_beam_advantage(&spread, option->beams, first)
                           : la_paper_drive(&spread, option->beams, first);
    return usable & (want > 0);
}

LA_INLINE void price_stream(const lanes *at, const la_option *option, size_t index, size_t count,
                            la_ints usable, bool exact) {
    la_stream_fading stream;
    la_stream_fading_of(&stream, at->strength, index, count, at->pricing->rx);
    la_equation equation = {&stream, count == 2 ? la_pair_exponent : la_stream_exponent, NULL};
    la_floats strength = la_stream_mean_strength(&stream, count - 1);
    la_spread alone;
    alone.beams = 1;
    alone.rx = stream.order;
    alone.strength = &strength;
    size_t ladder = option->first_ladder + index;
    la_floats steepness;
    if (exact) {
        la_floats drive = first_guess(at, &alone, &steepness);
        la_drive_curve curve = la_solve_exact(equation, at->log_ber, drive, steepness);
        write_exact_ladder(at, ladder, base_power(at, curve.drive, usable, 1), &curve);
    } else {
        la_floats drive = la_spread_closed_form(&alone, at->goal, &steepness);
        drive = la_solve_paper(equation, at->goal, drive);
        write_paper_ladder(at, ladder, base_power(at, drive, usable, 1));
    }
}

/* Prices zero forcing, unless no lane can use its weakest beam. */
LA_INLINE bool price_streams(const lanes *at, const la_option *option, bool exact) {
    la_ints usable = at->strength[option->beams - 1] + 1.0F > WEAKEST_STREAM * at->strength[0];
    if (!la_any(usable)) {
        return false;
    }
    if (option->streams == 2) {
        price_stream(at, option, 0, 2, usable, exact);
        price_stream(at, option, 1, 2, usable, exact);
        return true;
    }
    for (size_t i = 0; i < option->streams; i++) {
        price_stream(at, option, i, la_max(option->streams, 3), usable, exact);
    }
    return true;
}

/* A code of lower rate can only win where it puts power on a beam that the last code lacks. */
LA_INLINE uint16_t price_options(const lanes *at, bool exact) {
    const la_menu *menu = at->menu;
    la_ints wanted = la_splat_int(-1);
    unsigned offered = 0;
    for (size_t i = 0; i < menu->option_count; i++) {
        const la_option *option = &menu->options[i];
        if (option->code == LA_CODE_ZERO_FORCING) {
            offered |= (unsigned)price_streams(at, option, exact) << i;
        } else if (la_any(wanted)) {
            bool has_next = i + 1 < menu->option_count && option[1].code != LA_CODE_ZERO_FORCING;
            wanted = price_spread(at, option, wanted, exact, has_next);
            offered |= 1U << i;
        }
    }
    return (uint16_t)offered;
}

LA_INLINE void price_all(const la_pricing *pricing, const float *gain, const float *variance,
                         float snr, const la_menu *menu, float *expected_gain, bool exact) {
    size_t beams = 0;
    for (size_t i = 0; i < menu->option_count; i++) {
        beams = la_max(beams, menu->options[i].beams);
    }
    lanes at;
    at.pricing = pricing;
    at.menu = menu;
    for (size_t k = 0; k < menu->stride; k += LA_LANES) {
        la_floats unit = la_greater(la_load(variance + k), LEAST_VARIANCE * la_load(gain + k));
        la_floats inverse = 1.0F / la_within(unit, 1e-36F, 1e30F);
        at.first = k;
        at.power_per_drive = la_select(unit > 1e-36F, inverse * (1 / snr), la_splat(INFINITY));
        at.goal = la_load(pricing->exponent + k);
        at.log_ber = la_load(pricing->log_ber + k);
        for (size_t i = 0; i < beams; i++) {
            at.strength[i] = la_load(gain + i * menu->stride + k) * inverse;
        }
        la_floats scatter = (float)pricing->rx * la_within(la_load(variance + k), 0, 1e30F);
        la_store(expected_gain + k, la_load(gain + k) + scatter);
        uint16_t offered = price_options(&at, exact);
        for (size_t lane = 0; lane < LA_LANES; lane++) {
            menu->offered[k + lane] = offered;
        }
    }
}

static void price(const la_pricing *pricing, const float *gain, const float *variance, float snr,
                  const la_menu *menu, float *expected_gain) {
    if (pricing->ber_model == LA_BER_EXACT) {
        price_all(pricing, gain, variance, snr, menu, expected_gain, true);
    } else {
        price_all(pricing, gain, variance, snr, menu, expected_gain, false);
    }
}

const la_pricing_kernels LA_AT_LEVEL(la_pricing_kernels) = {.price = price};
