#ifndef LA_SERVER_CONVERSATION_H
#define LA_SERVER_CONVERSATION_H

#include "server/peer.h"

/* What each message means for a peer in each role. */

/* Takes the untrusted bytes of one message. May give the peer a destination. */
void la_conversation_take(la_peer *peer, la_slice bytes);

/* For a message that is longer than the peer may send. */
void la_conversation_refuse_length(la_peer *peer, size_t limit);

/* The peer has reached the loop of its link. */
void la_conversation_resume(la_peer *peer);

/* The peer's way out may be clear again. */
void la_conversation_catch_up(la_peer *peer);

/* Parts the peer from its link, which closes if the peer owns it. */
void la_conversation_end(la_peer *peer);

#endif
