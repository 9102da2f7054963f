#include "client/lab/papers/xia2004_bench.h"

#include "client/lab/papers/counted.h"

bool la_feedback_bench_open(la_feedback_bench *bench, la_feedback_setup setup, la_error *error) {
    *bench = (la_feedback_bench){.setup = setup, .scheme = la_scheme_named("beam2d")};
    la_settings settings;
    size_t beams;
    if (!la_settings_from_words(
            &settings, error,
            "adapt.ber_model=paper link.snr_db=0 link.subcarriers=%d link.tx=%zu "
            "link.rx=%zu adapt.beams=%zu adapt.ber=%g adapt.square_only=%s",
            LA_BENCH_SUBCARRIERS, setup.tx, setup.rx, setup.beams, setup.ber,
            setup.square_only ? "true" : "false") ||
        !bench->scheme->plan(&settings.config, &beams, error)) {
        return false;
    }
    size_t size = la_frame_size(&settings.config.link);
    bench->frame = la_pool_take(&bench->pool, size, sizeof *bench->frame);
    bench->mean_re = la_pool_take(&bench->pool, size, sizeof(float));
    bench->mean_im = la_pool_take(&bench->pool, size, sizeof(float));
    bench->variance = la_pool_take(&bench->pool, LA_BENCH_SUBCARRIERS, sizeof(float));
    bench->table = la_table_take(&bench->pool, LA_BENCH_SUBCARRIERS, setup.tx, beams);
    if (bench->pool.failed) {
        return la_fail(error, "out of memory");
    }
    bench->loader = bench->scheme->create(&settings.config, error);
    bench->fading =
        bench->loader ? la_fading_create(&settings.config, LA_STREAM_FADING, error) : NULL;
    return bench->fading != NULL;
}

void la_feedback_bench_close(la_feedback_bench *bench) {
    if (bench->loader) {
        bench->scheme->destroy(bench->loader);
    }
    la_fading_destroy(bench->fading);
    la_pool_free(&bench->pool);
}

void la_feedback_bench_draw(la_feedback_bench *bench) {
    la_fading_draw(bench->fading, bench->frame);
}

const la_table *la_feedback_bench_load(la_feedback_bench *bench, double quality, double snr_db) {
    size_t entries = bench->setup.rx * bench->setup.tx;
    la_belief belief = {.mean_re = bench->mean_re,
                        .mean_im = bench->mean_im,
                        .variance = bench->variance,
                        .mean_variance = 1 - quality * quality};
    for (size_t k = 0; k < LA_BENCH_SUBCARRIERS; k++) {
        bench->variance[k] = (float)belief.mean_variance;
        for (size_t entry = 0; entry < entries; entry++) {
            la_complex mean = (float)quality * bench->frame[k * entries + entry];
            bench->mean_re[entry * LA_BENCH_SUBCARRIERS + k] = crealf(mean);
            bench->mean_im[entry * LA_BENCH_SUBCARRIERS + k] = cimagf(mean);
        }
    }
    bench->scheme->load(bench->loader, &belief, -snr_db, &bench->table);
    return &bench->table;
}

la_rician la_feedback_bench_beams(const la_feedback_bench *bench, double quality,
                                  size_t subcarrier) {
    size_t tx = bench->setup.tx;
    const la_complex *rows = bench->frame + subcarrier * 2 * tx;
    double sum = 0;
    double difference = 0;
    double complex cross = 0;
    for (size_t i = 0; i < tx; i++) {
        sum += la_norm(rows[i]) + la_norm(rows[tx + i]);
        difference += la_norm(rows[i]) - la_norm(rows[tx + i]);
        cross += rows[i] * conjf(rows[tx + i]);
    }
    double gap = hypot(difference, 2 * cabs(cross));
    double share = quality * quality;
    return (la_rician){.beams = 2,
                       .rx = 2,
                       .variance = 1 - share,
                       .mean_gain = {share * (sum + gap) / 2, share * (sum - gap) / 2}};
}

double la_unadapted_rate(la_feedback_setup setup, unsigned bits, double *snr_db) {
    double code_rate = la_code_rate(setup.tx > 2 ? LA_CODE_THREE_QUARTERS : LA_CODE_FULL_RATE);
    double distance =
        (double)setup.tx * (pow(5 * setup.ber, -1 / (double)(setup.tx * setup.rx)) - 1);
    *snr_db = la_to_db(code_rate * distance / la_qam_distance_factor(bits));
    return code_rate * bits;
}
