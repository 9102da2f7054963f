#ifndef LA_CODEC_CODEBOOK_H
#define LA_CODEC_CODEBOOK_H

#include "common/base/error.h"
#include "common/codec/regions.h"

/* A codebook as both ends hold it. docs/codebook.md describes its text. */

#define LA_CODEBOOK_FORMAT "linkadapt-codebook"

enum { LA_CODEBOOK_VERSION = 1, LA_MAX_CODEBOOK_AGES = 12, LA_UNREACHABLE_SNR_DB = 300 };

/* The transmit SNR at which each constellation keeps the BER; [0] is for one bit. */
typedef struct {
    float snr_db[LA_MAX_QAM_BITS];
} la_mode_needs;

typedef struct {
    size_t subcarriers;
    size_t tx;
    size_t rx;
    size_t bits;  /* of an index */
    size_t group; /* subcarriers that share an index */
    double ber;
    la_ber_model ber_model;
    size_t ages;
    double age_ms[LA_MAX_CODEBOOK_AGES]; /* rising: the oldest index that each row serves */
    la_region regions[LA_MAX_REGIONS];
    float share[LA_MAX_REGIONS]; /* how often each region occurs */
    float gain[LA_MAX_REGIONS];  /* the mean gain along its beam */
    la_mode_needs needs[LA_MAX_CODEBOOK_AGES][LA_MAX_REGIONS];
    la_mode_needs safe; /* without an index: Alamouti on the first and the last antenna */
} la_codebook;

static inline size_t la_codebook_regions(const la_codebook *codebook) {
    return (size_t)1 << codebook->bits;
}

static inline size_t la_group_count(size_t subcarriers, size_t group) {
    return group ? (subcarriers + group - 1) / group : 0;
}

static inline size_t la_codebook_report_bits(const la_codebook *codebook) {
    return codebook->bits * la_group_count(codebook->subcarriers, codebook->group);
}

/* One codebook serves all subcarriers, so it keeps the strictest of their targets. */
double la_codebook_target(const la_config *config);

/* Reads untrusted text. */
bool la_codebook_parse(la_attachment text, la_codebook *codebook, la_error *error);

/* Parses the config's attachment and checks that it serves the link, within feedback.bits.
 * The caller frees the result. */
la_codebook *la_codebook_attached(const la_config *config, la_error *error);

#endif
