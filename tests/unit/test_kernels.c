/* Every kernel level against the LAPACKE path. */
#include "common/math/hermitian.h"
#include "common/scheme/reference.h"
#include "tests/unit/scene.h"
#include "tests/unit/unit.h"

static const struct {
    size_t tx;
    size_t rx;
} SHAPES[] = {{1, 1}, {2, 1}, {1, 3}, {2, 2}, {4, 2}, {2, 4},
              {3, 3}, {4, 4}, {8, 3}, {5, 7}, {8, 8}};

static const struct {
    scene_kind kind;
    double variance;
    double amplitude;
} CHANNELS[] = {
    {SCENE_RAYLEIGH, 0, 1},           {SCENE_RAYLEIGH, 0.19, 1},    {SCENE_RAYLEIGH, 0.7, 1},
    {SCENE_RANK_ONE, 0, 1},           {SCENE_RANK_ONE, 0.3, 1},     {SCENE_EQUAL_GAINS, 0, 1},
    {SCENE_EQUAL_GAINS, 0.1, 1},      {SCENE_RAYLEIGH, 0.05, 1e-9}, {SCENE_RAYLEIGH, 0.05, 1e9},
    {SCENE_ILL_CONDITIONED, 0.01, 1},
};

/* The SNR undoes the amplitude, so that tiny and huge channels have something to load. */
static scene *scene_of(size_t subcarriers, size_t shape, size_t channel) {
    scene *link =
        scene_create(subcarriers, SHAPES[shape].tx, SHAPES[shape].rx, shape + 99 * channel);
    scene_draw(link, CHANNELS[channel].kind, CHANNELS[channel].variance);
    scene_scale(link, CHANNELS[channel].amplitude);
    link->config.link.snr_db -= 2 * la_to_db(CHANNELS[channel].amplitude);
    return link;
}

/* Within 0.1%, or within the one bit by which rounding can tip a small table. */
static void assert_levels_carry(scene *link, const la_scheme *scheme, double expected) {
    for (la_cpu_level level = LA_CPU_PLAIN; level <= LA_CPU_AVX512 && scene_use_level(level);
         level++) {
        la_table table = scene_load(link, scheme);
        ck_assert_pstr_eq(scene_fault(&table), NULL);
        ck_assert_double_le(fabs(la_table_bits(&table) - expected), fmax(1e-3 * expected, 1));
    }
}

static void assert_beam2d_agrees(scene *link) {
    la_table expected = scene_load(link, &la_reference_beam2d);
    ck_assert_pstr_eq(scene_fault(&expected), NULL);
    ck_assert_double_gt(la_table_bits(&expected), 0);
    assert_levels_carry(link, &la_scheme_beam2d, la_table_bits(&expected));
}

START_TEST(beam2d_agrees_under_the_papers_model) {
    for (size_t channel = 0; channel < LA_COUNT_OF(CHANNELS); channel++) {
        scene *link = scene_of(200, (size_t)_i, channel);
        link->config.adapt.ber_model = LA_BER_PAPER;
        assert_beam2d_agrees(link);
        link->config.adapt.threshold = LA_THRESHOLD_SEARCH;
        assert_beam2d_agrees(link);
        scene_destroy(link);
    }
}
END_TEST

START_TEST(beam2d_agrees_under_the_exact_model) {
    for (size_t channel = 0; channel < LA_COUNT_OF(CHANNELS); channel++) {
        scene *link = scene_of(20, (size_t)_i, channel);
        assert_beam2d_agrees(link);
        scene_destroy(link);
    }
}
END_TEST

/* Replaces each mean by the diagonal matrix of its singular values, as LAPACKE finds them. */
static void diagonalize(scene *link) {
    size_t tx = link->config.link.tx;
    size_t rx = link->config.link.rx;
    size_t stride = la_padded(link->config.link.subcarriers);
    la_eigen_space space = la_eigen_space_take(&link->pool, tx);
    for (size_t k = 0; k < link->config.link.subcarriers; k++) {
        double complex gram[LA_MAX_ANTENNAS * LA_MAX_ANTENNAS] = {0};
        double values[LA_MAX_ANTENNAS];
        for (size_t entry = 0; entry < rx * tx; entry += tx) {
            const float *re = link->mean_re + entry * stride + k;
            const float *im = link->mean_im + entry * stride + k;
            for (size_t i = 0; i < tx; i++) {
                for (size_t j = 0; j < tx; j++) {
                    double complex first = re[j * stride] - im[j * stride] * I;
                    gram[i * tx + j] += first * (re[i * stride] + im[i * stride] * I);
                }
            }
        }
        ck_assert(la_hermitian_eigen(&space, tx, gram, values));
        for (size_t i = 0; i < rx * tx; i++) {
            link->mean_re[i * stride + k] = link->mean_im[i * stride + k] = 0;
        }
        for (size_t i = 0; i < la_min(rx, tx); i++) {
            link->mean_re[(i * tx + i) * stride + k] = (float)sqrt(fmax(values[i], 0));
        }
    }
}

START_TEST(auto_agrees_with_lapackes_eigenvalues) {
    for (size_t channel = 0; channel < LA_COUNT_OF(CHANNELS); channel++) {
        scene *diagonal = scene_of(200, (size_t)_i, channel);
        scene *link = scene_of(200, (size_t)_i, channel);
        diagonalize(diagonal);
        scene_use_level(LA_CPU_PLAIN);
        la_table expected = scene_load(diagonal, &la_scheme_auto);
        assert_levels_carry(link, &la_scheme_auto, la_table_bits(&expected));
        scene_destroy(diagonal);
        scene_destroy(link);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, beam2d_agrees_under_the_papers_model, 0, LA_COUNT_OF(SHAPES));
    tcase_add_loop_test(tests, beam2d_agrees_under_the_exact_model, 0, LA_COUNT_OF(SHAPES));
    tcase_add_loop_test(tests, auto_agrees_with_lapackes_eigenvalues, 0, LA_COUNT_OF(SHAPES));
}
