#ifndef LA_SERVER_REGISTRY_H
#define LA_SERVER_REGISTRY_H

#include "server/link.h"

/* Every link, from its Open to its close. Any thread may call these. */
typedef struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, la_link) links;
    size_t count;
    size_t reserved_bytes;
    int memory_file; /* kept open, so that it can be read when descriptors run out */
} la_registry;

void la_registry_init(la_registry *registry);
void la_registry_free(la_registry *registry);

/* Holds a link to the limits and gives it its name. Returns CAUSE_UNSPECIFIED, or why not. */
la_cause la_registry_add(la_daemon *daemon, la_link *link, la_error *error);
void la_registry_remove(la_registry *registry, la_link *link);

/* Picks the worker for a link that has been built. */
la_loop *la_registry_place(la_daemon *daemon, la_link *link);

/* NULL if no running link has that name; the second also if it is on another loop. */
la_loop *la_registry_loop_of(la_registry *registry, const char *name);
la_link *la_registry_link_on(la_registry *registry, const char *name, const la_loop *loop);

/* Resident memory, what links have reserved and `extra_bytes` are within the limit. */
bool la_registry_has_memory(la_daemon *daemon, size_t extra_bytes, la_error *error);
size_t la_registry_resident_bytes(const la_registry *registry);

/* A running link as it was at one moment. The strings of `status` point into the view. */
typedef struct {
    la_wire_link_status status;
    char name[LA_NAME_SIZE];
    char peer[LA_URL_SIZE];
} la_link_view;

/* An array to free, oldest link first, or NULL if memory runs out. */
la_link_view *la_registry_view(la_registry *registry, size_t *count);

#endif
