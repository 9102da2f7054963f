#include "server/registry.h"

#include "common/wire/clock.h"
#include "server/daemon.h"

#include <fcntl.h>
#include <malloc.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Four times the weight of the reference link. */
enum { HEAVIEST_SMALL_LINK = 4096 };

void la_registry_init(la_registry *registry) {
    *registry = (la_registry){.lock = PTHREAD_MUTEX_INITIALIZER,
                              .memory_file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC)};
    TAILQ_INIT(&registry->links);
}

void la_registry_free(la_registry *registry) {
    if (registry->memory_file >= 0) {
        close(registry->memory_file);
    }
}

size_t la_registry_resident_bytes(const la_registry *registry) {
    char text[128] = "";
    const char *second_number =
        pread(registry->memory_file, text, sizeof text - 1, 0) > 0 ? strchr(text, ' ') : NULL;
    return second_number ? strtoul(second_number, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE) : 0;
}

bool la_registry_has_memory(la_daemon *daemon, size_t extra_bytes, la_error *error) {
    la_registry *registry = &daemon->registry;
    pthread_mutex_lock(&registry->lock);
    size_t wanted = registry->reserved_bytes + extra_bytes;
    pthread_mutex_unlock(&registry->lock);
    size_t limit = daemon->limits[LA_LIMIT_MEMORY_MB] << 20;
    if (wanted + la_registry_resident_bytes(registry) <= limit) {
        return true;
    }
    malloc_trim(0); /* closed links may be all that fills it */
    return wanted + la_registry_resident_bytes(registry) <= limit ||
           la_fail(error, "the link would take it past its limit of %zu MiB", limit >> 20);
}

static la_link *find(const la_registry *registry, const char *name) {
    la_link *link = NULL;
    TAILQ_FOREACH (link, &registry->links, in_registry) {
        if (!link->unwanted && strcmp(link->name, name) == 0) {
            break;
        }
    }
    return link;
}

static bool has_same_agent(const la_link *a, const la_link *b) {
    return a->has_token && b->has_token && sodium_memcmp(a->token, b->token, LA_TOKEN_SIZE) == 0;
}

static la_cause insert(la_registry *registry, la_link *link, size_t limit, la_error *error) {
    la_link *holder = find(registry, link->name);
    if (holder && !has_same_agent(holder, link)) {
        bool may_be_dead = holder->owner_address.type == SOCK_DGRAM;
        la_fail(error, "another link is named \"%s\"%s", link->name,
                may_be_dead ? "; if its agent has died, the name is free after udp_idle_seconds"
                            : "");
        return LA_CAUSE(NAME_TAKEN);
    }
    /* A link that is replaced stays for a moment, and must not keep its successor out. */
    if (registry->count >= (holder ? 2 * limit : limit)) {
        la_fail(error, "the limit of %zu links is reached", limit);
        return LA_CAUSE(LINK_LIMIT);
    }
    if (holder) {
        holder->unwanted = true;
    }
    TAILQ_INSERT_TAIL(&registry->links, link, in_registry);
    registry->count++;
    registry->reserved_bytes += link->reserved_bytes;
    return LA_CAUSE(UNSPECIFIED);
}

la_cause la_registry_add(la_daemon *daemon, la_link *link, la_error *error) {
    size_t queue_limit = daemon->limits[LA_LIMIT_QUEUED_REPORTS];
    if (link->usual_backlog > queue_limit) {
        la_fail(error,
                "the delay would keep more reports in flight than the limit of %zu: shorten "
                "feedback.delay_ms or lengthen feedback.period_ms",
                queue_limit);
        return LA_CAUSE(QUEUE_LIMIT);
    }
    if (!la_registry_has_memory(daemon, link->reserved_bytes, error)) {
        return LA_CAUSE(MEMORY_LIMIT);
    }
    pthread_mutex_lock(&daemon->registry.lock);
    la_cause cause = insert(&daemon->registry, link, daemon->limits[LA_LIMIT_LINKS], error);
    pthread_mutex_unlock(&daemon->registry.lock);
    return cause;
}

/* Goes roughly as the cost of a table. */
static size_t weight_of(const la_link *link) {
    return link->subcarriers * link->tx * link->rx * la_min(link->tx, link->rx);
}

void la_registry_remove(la_registry *registry, la_link *link) {
    pthread_mutex_lock(&registry->lock);
    TAILQ_REMOVE(&registry->links, link, in_registry);
    registry->count--;
    registry->reserved_bytes -= link->reserved_bytes;
    if (link->loop) {
        link->loop->weight -= weight_of(link);
    }
    pthread_mutex_unlock(&registry->lock);
}

la_loop *la_registry_place(la_daemon *daemon, la_link *link) {
    size_t choices = (daemon->loop_count - 1) / 2;
    la_loop *first = daemon->loops + 1 + (weight_of(link) > HEAVIEST_SMALL_LINK ? choices : 0);
    la_loop *lightest = first;
    pthread_mutex_lock(&daemon->registry.lock);
    for (la_loop *loop = first; loop < first + choices; loop++) {
        lightest = loop->weight < lightest->weight ? loop : lightest;
    }
    lightest->weight += weight_of(link);
    link->loop = lightest;
    pthread_mutex_unlock(&daemon->registry.lock);
    return lightest;
}

la_loop *la_registry_loop_of(la_registry *registry, const char *name) {
    pthread_mutex_lock(&registry->lock);
    const la_link *link = find(registry, name);
    la_loop *loop = link ? link->loop : NULL;
    pthread_mutex_unlock(&registry->lock);
    return loop;
}

la_link *la_registry_link_on(la_registry *registry, const char *name, const la_loop *loop) {
    pthread_mutex_lock(&registry->lock);
    la_link *link = find(registry, name);
    link = link && link->loop == loop ? link : NULL;
    pthread_mutex_unlock(&registry->lock);
    return link;
}

static void describe(const la_link *link, int64_t now_ns, la_link_view *view) {
    la_wire_link_status *status = &view->status;
    *status = (la_wire_link_status)LA_EMPTY(LINK_STATUS);
    status->name = memcpy(view->name, link->name, sizeof view->name);
    status->peer = (char *)la_address_format(&link->owner_address, view->peer);
    status->scheme = (char *)link->plan.scheme->name;
    status->codec = (char *)link->plan.codec->name;
    status->clock = link->real_time ? "real" : "virtual";
    status->subcarriers = (uint32_t)link->subcarriers;
    status->tx = (uint32_t)link->tx;
    status->rx = (uint32_t)link->rx;
    status->age_seconds = (double)(now_ns - link->opened_ns) / LA_SECOND;
    status->subscribers = (uint32_t)link->shown.subscribers;
    status->reports = la_counter_read(&link->shown.reports);
    status->reports_delivered = la_counter_read(&link->shown.delivered);
    status->reports_lost = la_counter_read(&link->shown.lost);
    status->feedback_bits = la_counter_read(&link->shown.feedback_bits);
    status->tables = la_counter_read(&link->shown.tables);
    status->bits_per_subcarrier = link->shown.bits_per_subcarrier;
    status->margin_db = link->shown.margin_db;
}

la_link_view *la_registry_view(la_registry *registry, size_t *count) {
    *count = 0;
    pthread_mutex_lock(&registry->lock);
    int64_t now_ns = la_monotonic_ns();
    la_link_view *views = calloc(registry->count + 1, sizeof *views);
    const la_link *link = NULL;
    TAILQ_FOREACH (link, &registry->links, in_registry) {
        if (views && link->loop && !link->unwanted) {
            describe(link, now_ns, &views[(*count)++]);
        }
    }
    pthread_mutex_unlock(&registry->lock);
    return views;
}
