#include "common/link/cadence.h"

enum { SHORTEST_BLOCK_NS = 100000, REST_PER_COST = 4, GRACE_PER_BLOCK = 4 };

la_cadence la_cadence_make(const la_config *config) {
    int64_t block_ns = la_ns_from_ms(config->link.block_ms);
    block_ns = block_ns > SHORTEST_BLOCK_NS ? block_ns : SHORTEST_BLOCK_NS;
    bool reports_every_block = config->feedback.period_ms <= config->link.block_ms;
    return (la_cadence){.block_ns = block_ns,
                        .grace_ns = reports_every_block ? block_ns / GRACE_PER_BLOCK : 0};
}

int64_t la_cadence_due(const la_cadence *cadence, const la_transmitter *transmitter) {
    int64_t report_ns = la_transmitter_next_due(transmitter);
    /* A report that was due at the last table and is still there waits for another one. */
    return report_ns > cadence->made_ns && report_ns < cadence->next_ns ? report_ns
                                                                        : cadence->next_ns;
}

void la_cadence_note(la_cadence *cadence, const la_table *table, int64_t now_ns, int64_t cost_ns) {
    int64_t next_ns = now_ns + cadence->block_ns;
    if (table->reports_delivered != cadence->delivered) {
        next_ns += cadence->grace_ns;
    } else if (now_ns >= cadence->next_ns && now_ns < cadence->next_ns + cadence->block_ns / 2) {
        next_ns = cadence->next_ns + cadence->block_ns; /* waking late must not add up */
    }
    int64_t rested_ns = now_ns + REST_PER_COST * cost_ns;
    cadence->next_ns = next_ns > rested_ns ? next_ns : rested_ns;
    cadence->made_ns = now_ns;
    cadence->delivered = table->reports_delivered;
}
