/* A viewing as one response: the receiver's bytes, unchanged. */
#ifndef BC_GATEWAY_SESSIONS_STREAM_H
#define BC_GATEWAY_SESSIONS_STREAM_H

#include "gateway/sessions/session.h"

extern const bc_protocol bc_stream_protocol;

#endif
