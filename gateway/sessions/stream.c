#include "gateway/sessions/stream.h"

/* Enough for a player to probe the stream and fill its buffer as soon as the bytes are there. */
#define READ_AHEAD_S 5

static void begin(bc_viewer_session *session, bc_exchange *exchange)
{
    bc_promise promise;
    bc_receiver_promise(session->receiver, &promise, sizeof promise);
    bc_exchange_add_header(exchange, "Accept-Ranges", "none");
    bc_exchange_stream(exchange, promise.is_media ? "video/mp2t" : "application/octet-stream",
                       BC_UNKNOWN_LENGTH);
}

static bc_status read_stream(bc_viewer_session *session, void *bytes, size_t size_bytes,
                             size_t *read_bytes)
{
    return bc_receiver_try_read(session->receiver, bytes, size_bytes, read_bytes);
}

static void serve(bc_viewer_session *session)
{
    bc_exchange_wake(session->exchange);
}

const bc_protocol bc_stream_protocol = {
    .id = BC_PROTOCOL_TS,
    .session_bytes = sizeof(bc_viewer_session),
    .read_ahead_s = READ_AHEAD_S,
    .begin = begin,
    .read = read_stream,
    .serve = serve,
};
