#ifndef LA_SERVER_METRICS_H
#define LA_SERVER_METRICS_H

#include "server/loop.h"

#include <event2/buffer.h>

/* Prometheus's text format. False if memory runs out. */
bool la_metrics_write(la_daemon *daemon, struct evbuffer *out);

#endif
