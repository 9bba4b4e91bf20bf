/* libcurl's multi interface on the libuv loop. All of libcurl runs on the loop's thread. */
#include "receiver/io/http.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "receiver/io/http_transfer.h"
#include "support/clock.h"

/* A socket that libcurl has asked us to watch. */
typedef struct socket_watch {
    uv_poll_t poll;
    curl_socket_t fd;
    struct http_transport *owner;
    struct socket_watch *next;
} socket_watch;

typedef struct http_transport {
    bc_transport base;
    char *ca_file;
    CURLM *multi; /* NULL until the first request */
    uv_timer_t timer;
    socket_watch *watches;
    bc_http_transfer transfers[BC_MAX_REQUESTS];

    /* What began this turn. */
    curl_socket_t ready_fd;
    int ready_events;
} http_transport;

/* ---- The loop tells libcurl ----------------------------------------------------------------- */

static void begin_turn(http_transport *http, curl_socket_t fd, int events)
{
    http->ready_fd = fd;
    http->ready_events = events;
    http->base.host->turn(http->base.host, &http->base);
}

static void on_timer(uv_timer_t *timer)
{
    begin_turn(timer->data, CURL_SOCKET_TIMEOUT, 0);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    const socket_watch *watch = poll->data;
    int flags = (events & UV_READABLE ? CURL_CSELECT_IN : 0) |
                (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0);
    begin_turn(watch->owner, watch->fd, status < 0 ? CURL_CSELECT_ERR | CURL_CSELECT_IN : flags);
}

static void remove_transfer(http_transport *http, bc_http_transfer *transfer)
{
    if (!transfer->easy)
        return;
    curl_multi_remove_handle(http->multi, transfer->easy);
    curl_easy_cleanup(transfer->easy);
    transfer->easy = NULL;
}

static void receive(bc_transport *transport)
{
    http_transport *http = (http_transport *)transport;
    int count;
    curl_multi_socket_action(http->multi, http->ready_fd, http->ready_events, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(http->multi, &count));) {
        for (size_t i = 0; message->msg == CURLMSG_DONE && i < BC_MAX_REQUESTS; i++) {
            if (http->transfers[i].easy == message->easy_handle) {
                bc_http_transfer_report(&http->transfers[i], message->data.result);
                remove_transfer(http, &http->transfers[i]);
                break;
            }
        }
    }
}

/* ---- libcurl tells the loop ----------------------------------------------------------------- */

static void free_owner(uv_handle_t *handle)
{
    free(handle->data);
}

static void unwatch(socket_watch **link)
{
    socket_watch *watch = *link;
    *link = watch->next;
    uv_close((uv_handle_t *)&watch->poll, free_owner);
}

static socket_watch *new_watch(http_transport *http, curl_socket_t fd)
{
    socket_watch *watch = malloc(sizeof *watch);
    if (!watch)
        return NULL;
    *watch = (socket_watch){.fd = fd, .owner = http};
    if (uv_poll_init(http->base.host->loop, &watch->poll, fd) != 0) {
        free(watch);
        return NULL;
    }
    watch->poll.data = watch;
    return watch;
}

/* A socket that cannot be watched is left to the core's time-out: failing here ends them all. */
static int on_socket(CURL *easy, curl_socket_t fd, int what, void *context, void *socket_context)
{
    (void)easy, (void)socket_context;
    http_transport *http = context;
    socket_watch **link = &http->watches;
    while (*link && (*link)->fd != fd)
        link = &(*link)->next;
    if (what == CURL_POLL_REMOVE) {
        if (*link)
            unwatch(link);
        return 0;
    }
    if (!*link)
        *link = new_watch(http, fd);
    int events = (what & CURL_POLL_IN ? UV_READABLE : 0) | (what & CURL_POLL_OUT ? UV_WRITABLE : 0);
    if (*link)
        uv_poll_start(&(*link)->poll, events, on_ready);
    return 0;
}

static int on_timeout_change(CURLM *multi, long timeout_ms, void *context)
{
    (void)multi;
    http_transport *http = context;
    if (timeout_ms < 0)
        uv_timer_stop(&http->timer);
    else
        uv_timer_start(&http->timer, on_timer, (uint64_t)timeout_ms, 0);
    return 0;
}

/* ---- The core's requests -------------------------------------------------------------------- */

static CURLcode start_libcurl(http_transport *http)
{
    CURLcode result = curl_global_init(CURL_GLOBAL_DEFAULT);
    if (result != CURLE_OK)
        return result;
    http->multi = curl_multi_init();
    if (!http->multi) {
        curl_global_cleanup();
        return CURLE_OUT_OF_MEMORY;
    }
    uv_timer_init(http->base.host->loop, &http->timer);
    http->timer.data = http;
    curl_multi_setopt(http->multi, CURLMOPT_SOCKETFUNCTION, on_socket);
    curl_multi_setopt(http->multi, CURLMOPT_SOCKETDATA, http);
    curl_multi_setopt(http->multi, CURLMOPT_TIMERFUNCTION, on_timeout_change);
    curl_multi_setopt(http->multi, CURLMOPT_TIMERDATA, http);
    curl_multi_setopt(http->multi, CURLMOPT_MAXCONNECTS, (long)BC_MAX_REQUESTS);
    return CURLE_OK;
}

/* Returns false if the request has failed already. */
static bool start_transfer(http_transport *http, const bc_http_request *request)
{
    bc_http_transfer *transfer = http->transfers;
    while (transfer->easy && transfer < &http->transfers[BC_MAX_REQUESTS - 1])
        transfer++;
    remove_transfer(http, transfer);
    *transfer = (bc_http_transfer){.host = http->base.host, .id = request->id};

    CURLcode result = http->multi ? CURLE_OK : start_libcurl(http);
    if (result == CURLE_OK)
        result = bc_http_transfer_init(transfer, http->base.host, request, http->ca_file);
    if (result == CURLE_OK && curl_multi_add_handle(http->multi, transfer->easy) != CURLM_OK)
        result = CURLE_OUT_OF_MEMORY;
    if (result != CURLE_OK) {
        bc_http_transfer_report(transfer, result);
        remove_transfer(http, transfer);
    }
    return result == CURLE_OK;
}

static bool submit(bc_transport *transport)
{
    return bc_core_has_request(transport->host->core);
}

static bool arm(bc_transport *transport)
{
    http_transport *http = (http_transport *)transport;
    bool is_settled = true;
    bc_http_request request;
    while (bc_core_next_request(transport->host->core, &request) == BC_OK) {
        if (!request.cancel)
            is_settled &= start_transfer(http, &request);
        for (size_t i = 0; request.cancel && i < BC_MAX_REQUESTS; i++)
            if (http->transfers[i].id == request.id)
                remove_transfer(http, &http->transfers[i]);
    }
    return is_settled;
}

/* ---- Opening and closing -------------------------------------------------------------------- */

static void close_transport(bc_transport *transport)
{
    http_transport *http = (http_transport *)transport;
    free(http->ca_file);
    if (!http->multi) {
        free(http);
        return;
    }
    for (size_t i = 0; i < BC_MAX_REQUESTS; i++)
        remove_transfer(http, &http->transfers[i]);
    curl_multi_setopt(http->multi, CURLMOPT_SOCKETFUNCTION, NULL);
    while (http->watches)
        unwatch(&http->watches);
    curl_multi_cleanup(http->multi);
    curl_global_cleanup();
    uv_close((uv_handle_t *)&http->timer, free_owner);
}

static const bc_transport_ops ops = {
    .submit = submit, .receive = receive, .arm = arm, .close = close_transport};

bc_status bc_http_open(const char *ca_file, bc_transport **transport, bc_error *error)
{
    if (ca_file && access(ca_file, R_OK) != 0)
        return bc_fail(error, BC_ERR_INPUT, "cannot read the certificates in %s: %s", ca_file,
                       strerror(errno));
    http_transport *http = malloc(sizeof *http);
    char *name = ca_file ? strdup(ca_file) : NULL;
    if (!http || (ca_file && !name)) {
        free(http);
        free(name);
        return bc_fail_memory(error);
    }
    *http = (http_transport){.base = {.ops = &ops, .due_ns = BC_NEVER_NS}, .ca_file = name};
    *transport = &http->base;
    return BC_OK;
}
