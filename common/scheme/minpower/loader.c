/* Algorithm 1 lists every bit vector. Here the BER constraint is priced instead: at a given price
 * the cheapest bits are found exactly, and for given bits the price that meets the BER. Bits that
 * lead back to their own price are the optimum; otherwise the best of the rounds is kept. */
#include "common/scheme/minpower/loader.h"

#include "common/math/root.h"
#include "common/scheme/minpower/modes.h"

#include <string.h>

enum {
    MOST_ROUNDS = 8,
    /* Costs are convex in the bits apart from the odd constellations, so two steps see past them.
     */
    LONGEST_MOVE = 2,
    MOST_SURPLUS = 3,
    SURPLUS_STATES = 2 * MOST_SURPLUS + 1
};

/* More bits for one subcarrier. */
typedef struct {
    double cost; /* per bit */
    uint32_t rank;
    uint32_t bits;
} offer;

struct la_power_loader {
    la_modes modes;
    size_t subcarriers;
    size_t rate;
    double ber;
    la_power_rule rule;
    unsigned step; /* between constellations, in bits */
    unsigned most_bits;
    size_t first;
    offer *heap;
    size_t offers;
    int8_t (*moves)[SURPLUS_STATES];
    uint8_t *trial_bits;
    uint8_t *previous_bits;
};

la_power_loader *la_power_loader_take(la_pool *pool, const la_config *config, size_t rate) {
    la_power_loader *loader = la_pool_take(pool, 1, sizeof *loader);
    if (!loader) {
        return NULL;
    }
    size_t count = config->link.subcarriers;
    la_modes_init(&loader->modes, pool, config);
    loader->subcarriers = count;
    loader->rate = rate;
    loader->ber = config->adapt.ber;
    loader->rule = config->minpower.power;
    loader->step = config->adapt.square_only ? 2 : 1;
    loader->most_bits = (unsigned)config->adapt.max_bits / loader->step * loader->step;
    loader->heap = la_pool_take(pool, count, sizeof *loader->heap);
    loader->moves = la_pool_take(pool, count, sizeof *loader->moves);
    loader->trial_bits = la_pool_take(pool, count, 1);
    loader->previous_bits = la_pool_take(pool, count, 1);
    return pool->failed ? NULL : loader;
}

void la_power_loader_believe(la_power_loader *loader, const la_gain *gains, double snr,
                             size_t first) {
    la_modes_believe(&loader->modes, gains, snr);
    loader->first = first % loader->subcarriers;
}

double la_power_loader_snr(const la_power_loader *loader, size_t subcarrier) {
    return loader->modes.kind_of[subcarrier]->snr;
}

static size_t subcarrier_at(const la_power_loader *loader, size_t rank) {
    size_t k = rank + loader->first;
    return k < loader->subcarriers ? k : k - loader->subcarriers;
}

static bool is_better(const offer *a, const offer *b) {
    return a->cost < b->cost || (a->cost == b->cost && a->rank < b->rank);
}

static void sift_down(la_power_loader *loader, size_t parent) {
    offer *heap = loader->heap;
    offer moving = heap[parent];
    for (size_t child; (child = 2 * parent + 1) < loader->offers; parent = child) {
        child += child + 1 < loader->offers && is_better(&heap[child + 1], &heap[child]);
        if (!is_better(&heap[child], &moving)) {
            break;
        }
        heap[parent] = heap[child];
    }
    heap[parent] = moving;
}

static offer next_offer(la_power_loader *loader, size_t rank, unsigned bits) {
    size_t k = subcarrier_at(loader, rank);
    double held = la_modes_cost(&loader->modes, k, bits);
    offer best = {INFINITY, (uint32_t)rank, 0};
    for (unsigned more = loader->step;
         more <= LONGEST_MOVE * loader->step && bits + more <= loader->most_bits;
         more += loader->step) {
        double cost = (la_modes_cost(&loader->modes, k, bits + more) - held) / more;
        if (cost < best.cost) {
            best = (offer){cost, (uint32_t)rank, more};
        }
    }
    return best;
}

static void gather_first_offers(la_power_loader *loader) {
    loader->offers = loader->subcarriers;
    for (size_t rank = 0; rank < loader->subcarriers; rank++) {
        loader->heap[rank] = next_offer(loader, rank, 0);
    }
    for (size_t parent = loader->offers / 2; parent-- > 0;) {
        sift_down(loader, parent);
    }
}

/* Extends the cheapest changes that sum to each surplus, in steps, by one more subcarrier. */
static void extend_changes(la_power_loader *loader, size_t k, int bits, double *cheapest) {
    double before[SURPLUS_STATES];
    memcpy(before, cheapest, sizeof before);
    memset(loader->moves[k], 0, sizeof loader->moves[k]);
    double held = la_modes_cost(&loader->modes, k, (unsigned)bits);
    for (int move = -LONGEST_MOVE; move <= LONGEST_MOVE; move++) {
        int moved = bits + move * (int)loader->step;
        if (move == 0 || moved < 0 || moved > (int)loader->most_bits) {
            continue;
        }
        double cost = la_modes_cost(&loader->modes, k, (unsigned)moved) - held;
        for (int to = move > 0 ? move : 0; to < SURPLUS_STATES + (move < 0 ? move : 0); to++) {
            /* Equal subcarriers must not trade bits over a rounding error. */
            if (before[to - move] + cost + 1e-12 * fabs(cost) < cheapest[to]) {
                cheapest[to] = before[to - move] + cost;
                loader->moves[k][to] = (int8_t)move;
            }
        }
    }
}

/* Adds one step in the cheapest way, which may take bits from some subcarriers. */
static void add_last_step(la_power_loader *loader, uint8_t *bits) {
    double cheapest[SURPLUS_STATES];
    for (int state = 0; state < SURPLUS_STATES; state++) {
        cheapest[state] = state == MOST_SURPLUS ? 0 : INFINITY;
    }
    for (size_t rank = 0; rank < loader->subcarriers; rank++) {
        size_t k = subcarrier_at(loader, rank);
        extend_changes(loader, k, bits[k], cheapest);
    }
    int state = MOST_SURPLUS + 1;
    for (size_t rank = loader->subcarriers; rank-- > 0;) {
        size_t k = subcarrier_at(loader, rank);
        int move = (int)loader->moves[k][state];
        bits[k] = (uint8_t)(bits[k] + move * (int)loader->step);
        state -= move;
    }
}

static void choose_cheapest_bits(la_power_loader *loader, uint8_t *bits) {
    memset(bits, 0, loader->subcarriers);
    gather_first_offers(loader);
    size_t left = loader->rate;
    while (loader->heap[0].bits && loader->heap[0].bits <= left) {
        offer taken = loader->heap[0];
        uint8_t *held = &bits[subcarrier_at(loader, taken.rank)];
        *held = (uint8_t)(*held + taken.bits);
        left -= taken.bits;
        loader->heap[0] = next_offer(loader, taken.rank, *held);
        sift_down(loader, 0);
    }
    if (left) {
        add_last_step(loader, bits);
    }
}

typedef struct {
    const la_modes *modes;
    la_power_rule rule;
    double target;
} drive_search;

static double errors_at_drive(const void *context, double drive) {
    const drive_search *search = context;
    double errors = la_modes_total(search->modes, search->rule, drive).errors + 1e-300;
    /* The curves are no more accurate than this, and meeting the target ends the search. */
    return fabs(errors / search->target - 1) < 1e-5 ? search->target : errors;
}

static double drive_for_target(la_power_loader *loader, la_power_rule rule, double guess) {
    drive_search search = {&loader->modes, rule, loader->ber * (double)loader->rate};
    return la_clamp(la_solve_falling(errors_at_drive, &search, search.target, guess), 1e-60, 1e60);
}

/* What the rule pays in power for one error less. */
static double price_at(const la_power_loader *loader, la_power_rule rule, double drive) {
    if (rule == LA_RULE_OPTIMAL) {
        return drive;
    }
    la_mode_outcome weaker = la_modes_total(&loader->modes, rule, drive);
    la_mode_outcome stronger = la_modes_total(&loader->modes, rule, drive * (1 + 1e-5));
    return la_clamp((stronger.power - weaker.power) / (weaker.errors - stronger.errors), 0, 1e60);
}

/* Improves on the bits in `trial_bits`, and leaves the best in `best`. */
static void alternate(la_power_loader *loader, la_power_rule rule, la_power_loading *best) {
    double drive = best->drive;
    best->total_power = INFINITY;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        la_modes_assign(&loader->modes, loader->trial_bits);
        drive = drive_for_target(loader, rule, drive);
        double power = la_modes_total(&loader->modes, rule, drive).power;
        bool settled = fabs(power / best->total_power - 1) < 1e-4;
        if (power < best->total_power) {
            memcpy(best->bits, loader->trial_bits, loader->subcarriers);
            best->total_power = power;
            best->drive = drive;
        }
        if (settled) {
            return;
        }
        memcpy(loader->previous_bits, loader->trial_bits, loader->subcarriers);
        la_modes_set_price(&loader->modes, rule, drive, price_at(loader, rule, drive));
        choose_cheapest_bits(loader, loader->trial_bits);
        if (memcmp(loader->previous_bits, loader->trial_bits, loader->subcarriers) == 0) {
            return;
        }
    }
}

/* The multiplier of Marques 2006 (5), were all subcarriers alike. */
static double rough_multiplier(const la_power_loader *loader) {
    double snr = 0;
    for (size_t k = 0; k < loader->subcarriers; k++) {
        snr += loader->modes.kind_of[k]->snr / (double)loader->subcarriers;
    }
    double bits = fmax((double)loader->rate / (double)loader->subcarriers, 1);
    return exp2(bits) / (bits * snr * loader->ber);
}

static double rough_drive(const la_power_loader *loader) {
    double multiplier = rough_multiplier(loader);
    return la_modes_similar_drive(loader->rule, multiplier, 10 * multiplier * loader->ber);
}

void la_power_loader_choose(la_power_loader *loader, la_power_loading *loading) {
    loading->drive = rough_multiplier(loader);
    la_modes_set_price(&loader->modes, LA_RULE_OPTIMAL, loading->drive, loading->drive);
    choose_cheapest_bits(loader, loader->trial_bits);
    alternate(loader, LA_RULE_OPTIMAL, loading);
    if (loader->rule != LA_RULE_OPTIMAL) {
        memcpy(loader->trial_bits, loading->bits, loader->subcarriers);
        loading->drive = la_modes_similar_drive(loader->rule, loading->drive,
                                                loading->total_power / (double)loader->rate);
        alternate(loader, loader->rule, loading);
    }
    la_power_loader_drive(loader, loading);
}

void la_power_loader_place(la_power_loader *loader, la_power_loading *loading) {
    size_t carrying[LA_MAX_QAM_BITS + 1] = {0};
    for (size_t k = 0; k < loader->subcarriers; k++) {
        carrying[loading->bits[k]]++;
    }
    double multiplier = rough_multiplier(loader);
    la_modes_set_price(&loader->modes, LA_RULE_OPTIMAL, multiplier, multiplier);
    gather_first_offers(loader);
    for (unsigned bits = LA_MAX_QAM_BITS + 1; bits-- > 0;) {
        for (size_t i = 0; i < carrying[bits]; i++) {
            loading->bits[subcarrier_at(loader, loader->heap[0].rank)] = (uint8_t)bits;
            loader->heap[0] = loader->heap[--loader->offers];
            sift_down(loader, 0);
        }
    }
}

void la_power_loader_fit(la_power_loader *loader, la_power_loading *loading) {
    la_modes_assign(&loader->modes, loading->bits);
    loading->drive = drive_for_target(loader, loader->rule, rough_drive(loader));
    la_power_loader_drive(loader, loading);
}

void la_power_loader_drive(la_power_loader *loader, la_power_loading *loading) {
    la_modes_assign(&loader->modes, loading->bits);
    la_mode_outcome total = la_modes_total(&loader->modes, loader->rule, loading->drive);
    loading->total_power = total.power;
    loading->ber = total.errors / (double)loader->rate;
    for (size_t k = 0; k < loader->subcarriers; k++) {
        loading->power[k] = loader->modes.kind_of[k]->power[loading->bits[k]];
    }
}
