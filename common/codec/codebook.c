#include "common/codec/codebook.h"

#include "common/base/json.h"

#include <stdlib.h>
#include <string.h>

/* Reading goes on after a fault, with harmless values; the first fault is the one reported. */
typedef struct {
    const char *fault; /* the field's name */
} reader;

static void blame(reader *in, const char *name) {
    in->fault = in->fault ? in->fault : name;
}

static const cJSON *member(const cJSON *object, const char *name) {
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, name) : NULL;
}

static double number(reader *in, const cJSON *item, const char *name, double low, double high) {
    double value = cJSON_GetNumberValue(item);
    if (!(value >= low && value <= high)) {
        blame(in, name);
        return low;
    }
    return value;
}

static double real_field(reader *in, const cJSON *object, const char *name, double low,
                         double high) {
    return number(in, member(object, name), name, low, high);
}

static size_t count_field(reader *in, const cJSON *object, const char *name, size_t high) {
    double value = real_field(in, object, name, 1, (double)high);
    if (value != floor(value)) {
        blame(in, name);
    }
    return (size_t)value;
}

/* The first item of an array that must have `count` of them. */
static const cJSON *items(reader *in, const cJSON *array, const char *name, size_t count) {
    if (!cJSON_IsArray(array) || (size_t)cJSON_GetArraySize(array) != count) {
        blame(in, name);
        return NULL;
    }
    return array->child;
}

static void read_needs(reader *in, const cJSON *array, const char *name, la_mode_needs *needs) {
    float *snr_db = needs->snr_db;
    for (const cJSON *item = items(in, array, name, LA_MAX_QAM_BITS); item; item = item->next) {
        *snr_db++ = (float)number(in, item, name, -LA_UNREACHABLE_SNR_DB, LA_UNREACHABLE_SNR_DB);
    }
}

static void read_beam(reader *in, const cJSON *array, size_t tx, la_complex *beam) {
    double norm = 0;
    size_t antenna = 0;
    for (const cJSON *pair = items(in, array, "beam", tx); pair; pair = pair->next) {
        const cJSON *re = items(in, pair, "beam", 2);
        double real = number(in, re, "beam", -1.01, 1.01);
        double imaginary = number(in, re ? re->next : NULL, "beam", -1.01, 1.01);
        beam[antenna] = (la_complex)(real + I * imaginary);
        norm += la_norm(beam[antenna++]);
    }
    if (fabs(norm - 1) > 0.01) {
        blame(in, "beam");
        return;
    }
    for (size_t i = 0; i < tx; i++) {
        beam[i] /= (float)sqrt(norm);
    }
}

static void read_region(reader *in, const cJSON *object, size_t index, la_codebook *codebook) {
    la_region *region = &codebook->regions[index];
    read_beam(in, member(object, "beam"), codebook->tx, region->beam);
    region->worth = (float)real_field(in, object, "worth", -1e6, 1e6);
    region->risk = (float)real_field(in, object, "risk", -1e6, 1e6);
    region->slope = (float)real_field(in, object, "slope", 0, 1e30);
    codebook->share[index] = (float)real_field(in, object, "share", 0, 1);
    codebook->gain[index] = (float)real_field(in, object, "gain", 0, 1e30);
    size_t age = 0;
    const cJSON *row = items(in, member(object, "snr_db"), "snr_db", codebook->ages);
    for (; row; row = row->next) {
        read_needs(in, row, "snr_db", &codebook->needs[age++][index]);
    }
}

static void read_ages(reader *in, const cJSON *array, la_codebook *codebook) {
    codebook->ages = (size_t)la_clamp(cJSON_GetArraySize(array), 1, LA_MAX_CODEBOOK_AGES);
    double *age_ms = codebook->age_ms;
    double least = 0;
    for (const cJSON *item = items(in, array, "ages_ms", codebook->ages); item; item = item->next) {
        least = *age_ms++ = number(in, item, "ages_ms", least, 1e12);
    }
}

static void read_ber_model(reader *in, const cJSON *root, la_codebook *codebook) {
    const char *name = cJSON_GetStringValue(member(root, "ber_model"));
    if (name && strcmp(name, "paper") == 0) {
        codebook->ber_model = LA_BER_PAPER;
    } else if (!name || strcmp(name, "exact") != 0) {
        blame(in, "ber_model");
    }
}

static bool read_regions(const cJSON *array, la_codebook *codebook, la_error *error) {
    reader in = {0};
    size_t count = la_codebook_regions(codebook);
    size_t index = 0;
    double total_share = 0;
    for (const cJSON *item = items(&in, array, "regions", count); item; item = item->next) {
        read_region(&in, item, index, codebook);
        if (in.fault) {
            return la_refuse(error,
                             "damaged codebook: region %zu has no valid \"%s\"; linkadapt design "
                             "makes a new one",
                             index, in.fault);
        }
        total_share += codebook->share[index++];
    }
    if (fabs(total_share - 1) > 0.01) {
        return la_refuse(error,
                         "damaged codebook: it needs %zu regions whose shares sum to 1; linkadapt "
                         "design makes a new one",
                         count);
    }
    return true;
}

static bool read_codebook(const cJSON *root, la_codebook *codebook, la_error *error) {
    const char *format = cJSON_GetStringValue(member(root, "format"));
    if (!format || strcmp(format, LA_CODEBOOK_FORMAT) != 0) {
        return la_refuse(error, "not a codebook: \"format\" is not \"" LA_CODEBOOK_FORMAT
                                "\"; linkadapt design makes one");
    }
    reader in = {0};
    size_t version = count_field(&in, root, "version", UINT32_MAX);
    if (version != LA_CODEBOOK_VERSION) {
        return la_refuse(error,
                         "the codebook has version %zu, and this linkadapt reads version %d; "
                         "upgrade, or make a new one with linkadapt design",
                         version, LA_CODEBOOK_VERSION);
    }
    codebook->subcarriers = count_field(&in, root, "subcarriers", LA_MAX_SUBCARRIERS);
    codebook->tx = count_field(&in, root, "tx", LA_MAX_ANTENNAS);
    codebook->rx = count_field(&in, root, "rx", LA_MAX_ANTENNAS);
    codebook->bits = count_field(&in, root, "bits", LA_MAX_INDEX_BITS);
    codebook->group = count_field(&in, root, "group", codebook->subcarriers);
    codebook->ber = real_field(&in, root, "ber", 1e-10, 0.5);
    read_ber_model(&in, root, codebook);
    read_ages(&in, member(root, "ages_ms"), codebook);
    read_needs(&in, member(root, "safe_snr_db"), "safe_snr_db", &codebook->safe);
    if (in.fault) {
        return la_refuse(
            error, "damaged codebook: no valid \"%s\"; linkadapt design makes a new one", in.fault);
    }
    return read_regions(member(root, "regions"), codebook, error);
}

bool la_codebook_parse(la_attachment text, la_codebook *codebook, la_error *error) {
    if (text.size > LA_MAX_ATTACHMENT_BYTES) {
        return la_refuse(error, "a codebook has at most %d bytes", LA_MAX_ATTACHMENT_BYTES);
    }
    memset(codebook, 0, sizeof *codebook);
    la_error cause = {0};
    cJSON *root = la_json_parse(text.bytes, text.size, "damaged codebook", &cause);
    bool read = root ? read_codebook(root, codebook, error)
                     : la_refuse(error, "%s; linkadapt design makes a new one", cause.message);
    cJSON_Delete(root);
    return read;
}

double la_codebook_target(const la_config *config) {
    const la_real_list *targets = &config->adapt.subcarrier_ber;
    double strictest = targets->count ? 1 : config->adapt.ber;
    for (size_t i = 0; i < targets->count; i++) {
        strictest = fmin(strictest, targets->values[i]);
    }
    return strictest;
}

static bool check_fit(const la_codebook *codebook, const la_config *config, la_error *error) {
    const la_link_config *link = &config->link;
    if (codebook->subcarriers != link->subcarriers || codebook->tx != link->tx ||
        codebook->rx != link->rx) {
        return la_refuse(error,
                         "the codebook is for link.subcarriers=%zu link.tx=%zu link.rx=%zu, but "
                         "the link has %zu, %zu and %zu; set those, or design one for this link",
                         codebook->subcarriers, codebook->tx, codebook->rx, link->subcarriers,
                         link->tx, link->rx);
    }
    if (fabs(codebook->ber / la_codebook_target(config) - 1) > 1e-4 ||
        codebook->ber_model != config->adapt.ber_model) {
        return la_refuse(error,
                         "the codebook is for adapt.ber=%g adapt.ber_model=%s; set those, or "
                         "design one for this link",
                         codebook->ber, codebook->ber_model == LA_BER_PAPER ? "paper" : "exact");
    }
    if (config->feedback.group &&
        la_min(config->feedback.group, link->subcarriers) != codebook->group) {
        return la_refuse(
            error, "the codebook is for feedback.group=%zu; set that, or design one for this link",
            codebook->group);
    }
    if (la_codebook_report_bits(codebook) > config->feedback.bits) {
        return la_refuse(error,
                         "the codebook needs feedback.bits=%zu, but the budget is %zu; raise it, "
                         "or design one for this budget",
                         la_codebook_report_bits(codebook), config->feedback.bits);
    }
    return true;
}

la_codebook *la_codebook_attached(const la_config *config, la_error *error) {
    if (!config->attachment.size) {
        la_refuse(error, "the scheme codebook needs a codebook: make one with linkadapt design, "
                         "and name it in codebook.file");
        return NULL;
    }
    la_codebook *codebook = calloc(1, sizeof *codebook);
    if (!codebook) {
        la_fail(error, "out of memory for the codebook");
        return NULL;
    }
    if (!la_codebook_parse(config->attachment, codebook, error) ||
        !check_fit(codebook, config, error)) {
        free(codebook);
        return NULL;
    }
    return codebook;
}
