#ifndef LA_SERVER_STATUS_H
#define LA_SERVER_STATUS_H

#include "server/peer.h"

/* Answers a StatusRequest. */
void la_status_send(la_peer *peer);

/* Sums over all loops. */
uint64_t la_status_refusals(const la_daemon *daemon, la_cause cause);
uint64_t la_status_total(const la_daemon *daemon, la_total total);

#endif
