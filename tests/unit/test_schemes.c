/* beam2d, multiplex, auto and fixed, judged by the true BER of their tables. */
#include "tests/unit/scene.h"
#include "tests/unit/unit.h"

#include <string.h>

static const la_scheme *const SCHEMES[] = {&la_scheme_auto, &la_scheme_beam2d,
                                           &la_scheme_multiplex};

static void assert_sound(const la_table *table) {
    const char *fault = scene_fault(table);
    ck_assert_msg(!fault, "%s", fault);
}

static double bits_of(scene *link, const la_scheme *scheme) {
    la_table table = scene_load(link, scheme);
    assert_sound(&table);
    return la_table_bits(&table);
}

static double pick(la_random *random, double low, double high) {
    return low + (high - low) * la_random_uniform(random);
}

static scene *random_scene(uint64_t seed, size_t subcarriers) {
    la_random random = la_random_start(seed, LA_STREAM_VALIDATION);
    size_t tx = (size_t)pick(&random, 1, 9);
    scene *link = scene_create(subcarriers, tx, (size_t)pick(&random, 1, seed % 2 ? 9 : 4), seed);
    link->config.link.snr_db = pick(&random, 0, 35);
    link->config.adapt.ber = pow(10, pick(&random, -5, -2));
    double variance = la_clamp(pow(10, pick(&random, -3, 0.3)) - 2e-3, 0, 1);
    scene_draw(link, (scene_kind)pick(&random, 0, SCENE_KINDS), variance);
    return link;
}

START_TEST(space_time_codes_meet_the_target_on_every_subcarrier) {
    for (uint64_t seed = 0; seed < 200; seed++) {
        scene *link = random_scene(seed, 8);
        link->config.adapt.beams = 1 + seed % LA_MAX_ANTENNAS;
        la_table table = scene_load(link, &la_scheme_beam2d);
        for (size_t k = 0; k < table.subcarriers; k++) {
            double ratio = scene_true_ber(link, &table, k, 1, 0) / table.ber;
            ck_assert_double_eq_tol(table.code[k] ? ratio : 0.97, 0.97, 0.04);
        }
        scene_destroy(link);
    }
}
END_TEST

static const struct {
    size_t tx;
    size_t rx;
    scene_kind kind;
    double variance;
    double snr_db;
    double ber;
} STREAMS[] = {
    {4, 2, SCENE_RAYLEIGH, 0, 20, 1e-5},
    {4, 2, SCENE_RAYLEIGH, 0.02, 20, 1e-3},
    {4, 2, SCENE_RAYLEIGH, 0.2, 25, 1e-2},
    {2, 2, SCENE_ILL_CONDITIONED, 0.05, 35, 1e-2},
    {3, 3, SCENE_ILL_CONDITIONED, 0.001, 35, 1e-4},
    {2, 4, SCENE_RANK_ONE, 0.3, 25, 1e-3},
    {4, 4, SCENE_EQUAL_GAINS, 0.3, 20, 1e-2},
    {4, 4, SCENE_RAYLEIGH, 1, 30, 1e-3},
    {8, 8, SCENE_RAYLEIGH, 0.1, 20, 1e-3},
    {8, 8, SCENE_ILL_CONDITIONED, 0.01, 30, 1e-3},
};

/* The tolerance leaves 3% for the Monte Carlo mean. */
START_TEST(streams_meet_the_target) {
    scene *link = scene_create(16, STREAMS[_i].tx, STREAMS[_i].rx, 1);
    link->config.link.snr_db = STREAMS[_i].snr_db;
    link->config.adapt.ber = STREAMS[_i].ber;
    scene_draw(link, STREAMS[_i].kind, STREAMS[_i].variance);
    la_table table = scene_load(link, &la_scheme_auto);
    ck_assert_ptr_nonnull(memchr(table.code, LA_CODE_ZERO_FORCING, table.subcarriers));
    double ber =
        scene_true_ber(link, &table, 0, table.subcarriers, STREAMS[_i].rx > 4 ? 400 : 3000);
    ck_assert_double_eq_tol(ber / STREAMS[_i].ber, 0.97, 0.06);
    scene_destroy(link);
}
END_TEST

/* Xia 2004's rates from an independent NumPy model, and a Monte Carlo loading's for two streams. */
static const struct {
    const la_scheme *scheme;
    la_ber_model model;
    double variance;
    double bits;
} RATES[] = {
    {&la_scheme_beam2d, LA_BER_PAPER, 0, 7.24},
    {&la_scheme_beam2d, LA_BER_PAPER, 0.0176, 7.16},
    {&la_scheme_beam2d, LA_BER_PAPER, 0.1833, 6.72},
    {&la_scheme_beam2d, LA_BER_PAPER, 0.5872, 5.66},
    {&la_scheme_auto, LA_BER_EXACT, 0.02, 11.0},
    {&la_scheme_auto, LA_BER_EXACT, 0.1, 10.1},
};

START_TEST(the_reference_link_has_its_known_rates) {
    scene *link = scene_create(LA_MAX_SUBCARRIERS, 4, 2, 1);
    link->config.adapt.ber_model = RATES[_i].model;
    scene_draw(link, SCENE_RAYLEIGH, RATES[_i].variance);
    ck_assert_relative(bits_of(link, RATES[_i].scheme) / LA_MAX_SUBCARRIERS, RATES[_i].bits, 0.008);
    scene_destroy(link);
}
END_TEST

/* A tiny difference between two prices can tip one bit of a small table. */
static void assert_not_behind(double bits, double rival) {
    ck_assert_double_ge(bits, fmin(0.99 * rival, rival - 1));
}

START_TEST(auto_is_never_behind) {
    for (uint64_t seed = 0; seed < 500; seed++) {
        scene *link = random_scene(seed, 1 + seed * 7 % 70);
        link->config.adapt.ber_model = (la_ber_model)_i;
        double best = bits_of(link, &la_scheme_auto);
        assert_not_behind(best, bits_of(link, &la_scheme_multiplex));
        for (size_t beams = 1; beams <= link->config.link.tx; beams++) {
            link->config.adapt.beams = beams;
            assert_not_behind(best, bits_of(link, &la_scheme_beam2d));
        }
        scene_destroy(link);
    }
}
END_TEST

START_TEST(fixed_is_auto_without_knowledge) {
    scene *link = scene_create(50, 4, 2, 1);
    scene_draw(link, SCENE_RAYLEIGH, 1);
    double blind = bits_of(link, &la_scheme_auto);
    la_table table = scene_table(link, &la_scheme_fixed);
    void *scheme = la_scheme_fixed.create(&link->config, NULL);
    la_scheme_fixed.load(scheme, NULL, 0, &table);
    ck_assert_double_eq(la_table_bits(&table), blind);
    ck_assert_double_eq_tol(scene_true_ber(link, &table, 0, 50, 1000) / table.ber, 0.97, 0.03);
    la_scheme_fixed.load(scheme, NULL, 6, &table);
    link->config.link.snr_db -= 6;
    ck_assert_double_eq(la_table_bits(&table), bits_of(link, &la_scheme_auto));
    la_scheme_fixed.destroy(scheme);
    scene_destroy(link);
}
END_TEST

START_TEST(lower_code_rates_win_when_diversity_is_scarce) {
    scene *link = scene_create(32, _i ? 8 : 4, 1, 1);
    link->config.adapt.ber = _i ? 1e-8 : 1e-5;
    scene_draw(link, SCENE_RAYLEIGH, 1);
    la_table table = scene_load(link, &la_scheme_auto);
    assert_sound(&table);
    ck_assert_int_eq(table.code[0], _i ? LA_CODE_HALF_RATE : LA_CODE_THREE_QUARTERS);
    ck_assert_double_gt(la_table_bits(&table), 2 * bits_of(link, &la_scheme_beam2d));
    scene_destroy(link);
}
END_TEST

START_TEST(each_subcarrier_keeps_its_own_target_and_variance) {
    scene *link = scene_create(20, 4, 2, 1);
    link->config.adapt.subcarrier_ber.count = 20;
    scene_draw(link, SCENE_RAYLEIGH, 0);
    for (size_t k = 0; k < 20; k++) {
        link->config.adapt.subcarrier_ber.values[k] = k % 2 ? 1e-2F : 1e-6F;
        link->variance[k] = (float)(k % 5) * 0.1F;
    }
    la_table table = scene_load(link, &la_scheme_beam2d);
    for (size_t k = 0; k < 20; k++) {
        double target = link->config.adapt.subcarrier_ber.values[k];
        ck_assert_double_eq_tol(scene_true_ber(link, &table, k, 1, 0) / target, 0.97, 0.04);
    }
    scene_destroy(link);
}
END_TEST

START_TEST(limits_on_the_modes_are_kept) {
    scene *link = scene_create(40, 4, 4, 1);
    link->config.adapt.streams = 2;
    link->config.adapt.beams = 1;
    link->config.adapt.max_bits = 9;
    link->config.adapt.square_only = _i;
    scene_draw(link, SCENE_RAYLEIGH, 0.01);
    la_table table = scene_load(link, &la_scheme_auto);
    ck_assert_uint_eq(table.beams, 2);
    ck_assert(!table.saturated);
    for (size_t i = 0; i < 2 * table.stride; i++) {
        ck_assert(table.bits[i] <= 9 && (!_i || table.bits[i] % 2 == 0));
    }
    link->config.link.snr_db = 50;
    table = scene_load(link, &la_scheme_auto);
    ck_assert(table.saturated);
    ck_assert_double_eq(la_table_bits(&table), 40 * 2 * (_i ? 8 : 9));
    scene_destroy(link);
}
END_TEST

START_TEST(settings_that_cannot_work_are_refused) {
    scene *link = scene_create(8, 2, 2, 1);
    size_t beams = 0;
    la_error error;
    link->config.adapt.subcarrier_ber.count = 7;
    ck_assert(!SCHEMES[_i]->plan(&link->config, &beams, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "each of the 8 subcarriers"));
    link->config.adapt.subcarrier_ber.count = 0;
    link->config.adapt.square_only = true;
    link->config.adapt.max_bits = 1;
    ck_assert_ptr_null(SCHEMES[_i]->create(&link->config, &error));
    ck_assert_int_eq(error.status, LA_BAD_INPUT);
    scene_destroy(link);
}
END_TEST

START_TEST(extreme_channels_give_sound_tables) {
    static const double AMPLITUDES[] = {0, 1e-42, 1e-30, 1e-18, 1e-9, 1e9, 1e18};
    for (uint64_t seed = 0; seed < 500; seed++) {
        scene *link = random_scene(seed, 1 + seed % 20);
        double amplitude = AMPLITUDES[seed % LA_COUNT_OF(AMPLITUDES)];
        link->config.adapt.ber_model = (la_ber_model)(seed / 2 % 2);
        link->config.adapt.threshold = (la_threshold_method)(seed / 4 % 2);
        link->config.adapt.ber = seed % 3 ? link->config.adapt.ber : seed % 9 ? 1e-9 : 0.1;
        scene_scale(link, amplitude);
        double bits = bits_of(link, SCHEMES[_i]);
        ck_assert_msg(amplitude < 1 ? bits == 0
                                    : bits >= (double)(12 * link->config.link.subcarriers),
                      "seed %d", (int)seed);
        scene_destroy(link);
    }
}
END_TEST

START_TEST(rounding_is_not_taken_for_a_stream) {
    scene *link = scene_create(30, 4, (size_t)_i, 1);
    scene_draw(link, SCENE_RANK_ONE, 0);
    scene_scale(link, 1e9);
    ck_assert_double_eq(bits_of(link, &la_scheme_auto), 30 * LA_MAX_QAM_BITS);
    scene_destroy(link);
}
END_TEST

START_TEST(a_table_owes_nothing_to_the_one_before) {
    scene *link = scene_create(70, 6, 3, 1);
    la_table table = scene_table(link, SCHEMES[_i]);
    void *scheme = SCHEMES[_i]->create(&link->config, NULL);
    for (int round = 0; round < 20; round++) {
        scene_draw(link, (scene_kind)(round % SCENE_KINDS), round % 3 * 0.45);
        SCHEMES[_i]->load(scheme, &link->belief, 0, &table);
        la_table fresh = scene_load(link, SCHEMES[_i]);
        size_t cells = table.beams * table.stride;
        ck_assert_mem_eq(table.code, fresh.code, table.stride);
        ck_assert_mem_eq(table.bits, fresh.bits, cells);
        ck_assert_mem_eq(table.power, fresh.power, cells * sizeof(float));
        ck_assert_mem_eq(table.beam_re, fresh.beam_re, cells * table.tx * sizeof(float));
    }
    SCHEMES[_i]->destroy(scheme);
    scene_destroy(link);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, space_time_codes_meet_the_target_on_every_subcarrier);
    tcase_add_loop_test(tests, streams_meet_the_target, 0, LA_COUNT_OF(STREAMS));
    tcase_add_loop_test(tests, the_reference_link_has_its_known_rates, 0, LA_COUNT_OF(RATES));
    tcase_add_loop_test(tests, auto_is_never_behind, LA_BER_EXACT, LA_BER_PAPER + 1);
    tcase_add_test(tests, fixed_is_auto_without_knowledge);
    tcase_add_loop_test(tests, lower_code_rates_win_when_diversity_is_scarce, 0, 2);
    tcase_add_test(tests, each_subcarrier_keeps_its_own_target_and_variance);
    tcase_add_loop_test(tests, limits_on_the_modes_are_kept, 0, 2);
    tcase_add_loop_test(tests, settings_that_cannot_work_are_refused, 0, LA_COUNT_OF(SCHEMES));
    tcase_add_loop_test(tests, extreme_channels_give_sound_tables, 0, LA_COUNT_OF(SCHEMES));
    tcase_add_loop_test(tests, rounding_is_not_taken_for_a_stream, 2, 7);
    tcase_add_loop_test(tests, a_table_owes_nothing_to_the_one_before, 0, LA_COUNT_OF(SCHEMES));
}
