#ifndef LA_SERVER_UDP_H
#define LA_SERVER_UDP_H

#include "server/loop.h"

enum { LA_SESSION_BUCKETS = 1024 };

/* The UDP peers by session. The lock also guards which loop each of them is on. */
typedef struct {
    pthread_mutex_t lock;
    LIST_HEAD(, la_peer) buckets[LA_SESSION_BUCKETS];
} la_sessions;

void la_sessions_remove(la_sessions *sessions, la_peer *peer);

/* A libevent callback, whose context is the listener. */
void la_udp_on_readable(evutil_socket_t socket, short events, void *context);

/* Takes an untrusted datagram on any loop, and passes it on if its peer is on another. */
void la_udp_take(la_loop *loop, const la_origin *origin, la_slice datagram);

#endif
