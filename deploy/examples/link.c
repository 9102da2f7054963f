/* Reports a two-path channel that turns slowly, and prints the table that it ends with.
 *
 *     cc link.c -llinkadapt -lm -o link && ./link [URL]
 *
 * Without a URL, the tables are made in this process. */
#include <complex.h>
#include <linkadapt.h>
#include <stdio.h>

enum { SUBCARRIERS = 16, RX = 1, TX = 2, BLOCKS = 300, BLOCK_NS = 1000000 };

static const char *const SETTINGS[][2] = {{"link.subcarriers", "16"}, {"link.rx", "1"},
                                          {"link.tx", "2"},           {"feedback.bits", "128"},
                                          {"feedback.delay_ms", "2"}, {"adapt.ber", "1e-3"}};

/* Your radio goes here. */
static void estimate_channel(int block, float complex estimate[SUBCARRIERS][RX][TX]) {
    for (int k = 0; k < SUBCARRIERS; k++) {
        float complex echo = cexpf(I * (0.01F * (float)block - 0.3927F * (float)k));
        estimate[k][0][0] = 0.8F + 0.6F * echo;
        estimate[k][0][1] = 0.8F * I + 0.6F * I * echo;
    }
}

static linkadapt_status adapt(linkadapt_link *link, const char *url) {
    for (size_t i = 0; i < sizeof SETTINGS / sizeof SETTINGS[0]; i++) {
        if (linkadapt_set(link, SETTINGS[i][0], SETTINGS[i][1]) != LINKADAPT_OK) {
            return LINKADAPT_BAD_INPUT;
        }
    }
    linkadapt_status status = linkadapt_open(link, url);
    const linkadapt_table *table = NULL;
    for (int block = 0; block < BLOCKS && status == LINKADAPT_OK; block++) {
        float complex estimate[SUBCARRIERS][RX][TX];
        estimate_channel(block, estimate);
        status = linkadapt_exchange(link, (const float *)estimate, (int64_t)block * BLOCK_NS, 0.01,
                                    &table);
        /* Send by the table, then call linkadapt_count_errors or linkadapt_count_packets. */
    }
    if (status == LINKADAPT_OK) {
        puts("subcarrier  gain  code  bits");
        for (size_t k = 0; k < table->subcarriers; k++) {
            printf("%10zu  %4.2f  %4d  %4d\n", k, table->gain[k], table->code[k],
                   table->bits[k * table->beam_count]);
        }
    }
    return status;
}

int main(int argc, char **argv) {
    linkadapt_link *link = linkadapt_create();
    if (!link) {
        return 1;
    }
    linkadapt_status status = adapt(link, argc > 1 ? argv[1] : "local");
    if (status != LINKADAPT_OK) {
        fprintf(stderr, "%s\n", linkadapt_error(link));
    }
    linkadapt_close(link);
    return status != LINKADAPT_OK;
}
