/* Writes what common/codec/codebook.c reads. */
#include "common/base/text.h"
#include "client/lab/codebook/design.h"
#include "common/base/json.h"

/* Remembers a lack of memory, so that it is checked once. */
typedef struct {
    bool failed;
} writer;

/* `name` is NULL for an item of an array. */
static cJSON *put(writer *out, cJSON *parent, const char *name, cJSON *item) {
    if (name ? cJSON_AddItemToObject(parent, name, item) : cJSON_AddItemToArray(parent, item)) {
        return item;
    }
    cJSON_Delete(item);
    out->failed = true;
    return NULL;
}

static void put_number(writer *out, cJSON *parent, const char *name, double value) {
    put(out, parent, name, la_json_exact(value));
}

static void put_float(writer *out, cJSON *parent, const char *name, double value) {
    char text[LA_NUMBER_SIZE];
    put(out, parent, name,
        isfinite(value) ? cJSON_CreateRaw(la_format_float((float)value, text))
                        : cJSON_CreateNull());
}

static void put_needs(writer *out, cJSON *parent, const char *name, const la_mode_needs *needs) {
    cJSON *array = put(out, parent, name, cJSON_CreateArray());
    for (size_t i = 0; i < LA_MAX_QAM_BITS; i++) {
        put_number(out, array, NULL, round(100.0 * needs->snr_db[i]) / 100);
    }
}

static void put_facts(writer *out, cJSON *object, const la_region_facts *facts) {
    put_number(out, object, "bits", facts->bits);
    put_float(out, object, "power", facts->power);
    put_float(out, object, "held_out_ber", facts->held_out_ber);
    put_float(out, object, "continuous_bits", facts->continuous_bits);
    put_float(out, object, "continuous_power", facts->continuous_power);
    put_float(out, object, "beta", facts->beta);
    put_float(out, object, "rho0", facts->rho0);
}

static void put_region(writer *out, cJSON *object, const la_design *design, size_t index) {
    const la_codebook *codebook = &design->codebook;
    const la_region *region = &codebook->regions[index];
    cJSON *beam = put(out, object, "beam", cJSON_CreateArray());
    for (size_t i = 0; i < codebook->tx; i++) {
        cJSON *pair = put(out, beam, NULL, cJSON_CreateArray());
        put_float(out, pair, NULL, crealf(region->beam[i]));
        put_float(out, pair, NULL, cimagf(region->beam[i]));
    }
    put_float(out, object, "worth", region->worth);
    put_float(out, object, "risk", region->risk);
    put_float(out, object, "slope", region->slope);
    put_float(out, object, "share", codebook->share[index]);
    put_float(out, object, "gain", codebook->gain[index]);
    cJSON *rows = put(out, object, "snr_db", cJSON_CreateArray());
    for (size_t age = 0; age < codebook->ages; age++) {
        put_needs(out, rows, NULL, &codebook->needs[age][index]);
    }
    put_facts(out, object, &design->facts[index]);
}

static void put_training(writer *out, cJSON *object, const la_design *design,
                         const la_config *config) {
    put_number(out, object, "snr_db", config->link.snr_db);
    put_number(out, object, "seed", (double)config->codebook.seed);
    put_number(out, object, "samples", (double)design->training_samples);
    put_number(out, object, "held_out_samples", (double)design->held_out_samples);
    put_number(out, object, "frames", (double)design->training_frames);
    put_float(out, object, "bits_per_subcarrier", design->rate);
    put_float(out, object, "continuous_bits_per_subcarrier", design->continuous_rate);
    put_float(out, object, "safe_bits_per_subcarrier", design->safe_rate);
    put_float(out, object, "held_out_ber", design->held_out_ber);
    put_number(out, object, "raised_regions", (double)design->raised_regions);
    if (design->training_frames) {
        put_number(out, object, "fingerprint", design->fingerprint);
        return;
    }
    cJSON *settings = put(out, object, "settings", cJSON_CreateObject());
    for (const la_key *key = la_channel_keys; key->name; key++) {
        char value[LA_NAME_SIZE];
        la_settings_format(config, key, value, sizeof value);
        put(out, settings, key->name, cJSON_CreateString(value));
    }
}

char *la_design_text(const la_design *design, const la_config *config) {
    const la_codebook *codebook = &design->codebook;
    writer out = {0};
    cJSON *root = cJSON_CreateObject();
    put(&out, root, "format", cJSON_CreateString(LA_CODEBOOK_FORMAT));
    put_number(&out, root, "version", LA_CODEBOOK_VERSION);
    put_number(&out, root, "subcarriers", (double)codebook->subcarriers);
    put_number(&out, root, "tx", (double)codebook->tx);
    put_number(&out, root, "rx", (double)codebook->rx);
    put_number(&out, root, "bits", (double)codebook->bits);
    put_number(&out, root, "group", (double)codebook->group);
    put_number(&out, root, "ber", codebook->ber);
    put(&out, root, "ber_model",
        cJSON_CreateString(codebook->ber_model == LA_BER_PAPER ? "paper" : "exact"));
    put_training(&out, put(&out, root, "training", cJSON_CreateObject()), design, config);
    cJSON *ages = put(&out, root, "ages_ms", cJSON_CreateArray());
    for (size_t age = 0; age < codebook->ages; age++) {
        put_number(&out, ages, NULL, codebook->age_ms[age]);
    }
    put_needs(&out, root, "safe_snr_db", &codebook->safe);
    cJSON *regions = put(&out, root, "regions", cJSON_CreateArray());
    for (size_t n = 0; n < la_codebook_regions(codebook); n++) {
        put_region(&out, put(&out, regions, NULL, cJSON_CreateObject()), design, n);
    }
    char *text = out.failed ? NULL : cJSON_Print(root);
    cJSON_Delete(root);
    return text;
}
