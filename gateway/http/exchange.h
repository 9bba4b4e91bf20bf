/*
 * One HTTP request and its response. Nothing here blocks: a request that cannot be answered yet, or
 * a body that has run dry, is suspended until bc_exchange_wake().
 */
#ifndef BC_GATEWAY_HTTP_EXCHANGE_H
#define BC_GATEWAY_HTTP_EXCHANGE_H

#include "gateway/buffer.h"

enum {
    BC_HTTP_OK = 200,
    BC_HTTP_NO_CONTENT = 204,
    BC_HTTP_MOVED = 301,
    BC_HTTP_BAD_REQUEST = 400,
    BC_HTTP_FORBIDDEN = 403,
    BC_HTTP_NOT_FOUND = 404,
    BC_HTTP_BAD_METHOD = 405,
    BC_HTTP_CONFLICT = 409,
    BC_HTTP_BODY_TOO_LARGE = 413,
    BC_HTTP_HEAD_TOO_LARGE = 431,
    BC_HTTP_INTERNAL_ERROR = 500,
    BC_HTTP_UNAVAILABLE = 503,
    BC_HTTP_STATUS_LIMIT = 600,
};

typedef struct bc_exchange bc_exchange;

/* ---- The request. Its strings last as long as the exchange. --------------------------------- */

/* These return NULL for one that is missing. */
const char *bc_exchange_header(const bc_exchange *exchange, const char *name);
const char *bc_exchange_parameter(const bc_exchange *exchange, const char *name);

/* Fails unless each query parameter is among `names`, which ends with NULL, once, with a value. */
bc_status bc_exchange_check_parameters(const bc_exchange *exchange, const char *const *names,
                                       bc_error *error);

/* ---- The response --------------------------------------------------------------------------- */

/* Adds a header to the response to come. `name` must be a constant. */
void bc_exchange_add_header(bc_exchange *exchange, const char *name, const char *value);

void bc_exchange_respond(bc_exchange *exchange, unsigned status, const char *type, const void *body,
                         size_t size_bytes);

/* Responds with 200 and the buffer's contents, and clears it. */
void bc_exchange_respond_buffer(bc_exchange *exchange, const char *type, bc_buffer *body);

/* Responds with a line of plain text. */
void bc_exchange_refuse(bc_exchange *exchange, unsigned status, const char *format, ...)
    BC_PRINTF(3, 4);

/* Whatever answers an exchange over time. */
typedef struct bc_responder {
    /* Called at first, and on each wake until it has responded. */
    void (*respond)(void *context, bc_exchange *exchange);
    /* For bc_exchange_stream(). Returns as bc_receiver_try_read() does. */
    bc_status (*read)(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes,
                      size_t *read_bytes);
    /* The exchange is over, whether it was finished or the client has gone. */
    void (*end)(void *context);
} bc_responder;

void bc_exchange_delegate(bc_exchange *exchange, const bc_responder *responder, void *context);

#define BC_UNKNOWN_LENGTH UINT64_MAX

/* Responds with 200 and a body that the responder reads out. */
void bc_exchange_stream(bc_exchange *exchange, const char *type, uint64_t size_bytes);

void bc_exchange_wake(bc_exchange *exchange);

/* Drops the connection. The responder is not called again, even to end. */
void bc_exchange_abort(bc_exchange *exchange);

/* ---- For the server ------------------------------------------------------------------------- */

typedef struct bc_http_stats {
    unsigned connections;
    uint64_t sent_bytes; /* of bodies */
    uint64_t responses[BC_HTTP_STATUS_LIMIT];
} bc_http_stats;

#define BC_MAX_ADDED_HEADERS 6

struct bc_exchange {
    const char *method; /* these two are for anyone to read */
    const char *path;

    struct MHD_Connection *connection;
    int socket;
    struct uv_async_s *runner; /* has the server run again */
    bc_http_stats *stats;
    const bc_responder *responder;
    void *context;
    struct {
        const char *name;
        char *value;
    } headers[BC_MAX_ADDED_HEADERS];
    size_t header_count;

    bool has_responded;
    bool is_suspended;
    bool is_aborted;
};

void bc_exchange_suspend(bc_exchange *exchange);

/* Tells the responder that the exchange is over, and frees what it holds. */
void bc_exchange_end(bc_exchange *exchange);

#endif
