#include "gateway/routes.h"

#include <string.h>

#include "gateway/lists.h"
#include "gateway/metrics.h"
#include "gateway/pages.h"
#include "gateway/sessions/hls.h"
#include "gateway/sessions/stream.h"
#include "gateway/sessions/web.h"
#include "support/text.h"

/* What follows `prefix` in `path`, or NULL. */
static const char *after(const char *path, const char *prefix)
{
    return strncmp(path, prefix, strlen(prefix)) == 0 ? path + strlen(prefix) : NULL;
}

/* Returns false, having responded, unless the method is POST for a command and GET otherwise. */
static bool check_method(bc_exchange *exchange, bool is_command)
{
    const char *method = exchange->method, *allowed = is_command ? "POST" : "GET, HEAD";
    if (is_command ? strcmp(method, "POST") == 0
                   : strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0)
        return true;
    bc_exchange_add_header(exchange, "Allow", allowed);
    bc_exchange_refuse(exchange, BC_HTTP_BAD_METHOD, "this address takes only %s", allowed);
    return false;
}

static void refuse_unknown(bc_exchange *exchange)
{
    bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND, "there is nothing at %s; / lists the titles",
                       bc_text_excerpt(exchange->path).text);
}

static void refuse_title(const bc_library *library, const char *name, size_t length,
                         bc_exchange *exchange)
{
    if (bc_library_lacks_list(library)) {
        bc_exchange_add_header(exchange, "Branchcast-Cause", bc_session_cause(BC_ERR_SILENCE));
        bc_exchange_refuse(exchange, BC_HTTP_UNAVAILABLE,
                           "the catalog is not on the air: its list has not reached the gateway");
    } else if (bc_library_find(library, name, length)) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND,
                           "that title has left the catalog; / lists the titles");
    } else if (library->catalog_count > 0) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND,
                           "there is no such title; / lists the titles");
    } else {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND,
                           "there is no such title; they are numbered from 0 to %zu",
                           library->listing_count - 1);
    }
}

/* The address is relative, so that it holds behind a proxy. */
static void redirect_to_page(bc_exchange *exchange, const bc_listing *listing)
{
    bc_buffer path = {0};
    bc_listing_put_path(listing, &path);
    bc_buffer_append(&path, "", 1);
    if (path.has_failed) {
        bc_exchange_respond_buffer(exchange, NULL, &path);
        return;
    }
    bc_exchange_add_header(exchange, "Location", after((const char *)path.bytes, "/titles/"));
    bc_exchange_respond(exchange, BC_HTTP_MOVED, NULL, "", 0);
    bc_buffer_clear(&path);
}

/* `rest` follows /titles/. */
static void route_title(bc_site *site, const char *rest, bc_exchange *exchange)
{
    size_t length = strcspn(rest, "/");
    const char *name = rest + length;
    const bc_listing *listing = bc_library_find(&site->library, rest, length);
    const char *plan = bc_exchange_parameter(exchange, "plan");
    bc_served_title *title =
        listing ? bc_library_version(&site->library, listing,
                                     plan ? plan : bc_exchange_parameter(exchange, "resume"))
                : NULL;
    if (!title) {
        refuse_title(&site->library, rest, length, exchange);
        return;
    }
    if (plan && title->card.plan_digest[0] && strcmp(plan, title->card.plan_digest) != 0) {
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND,
                           "that version is not served: the title has been packed again; leave "
                           "out plan= for the present one");
        return;
    }
    bool is_play = strcmp(name, "/play") == 0, is_watch = strcmp(name, "/watch") == 0;
    if (!check_method(exchange, is_play || is_watch))
        return;
    if (is_play || is_watch) {
        bc_sessions_open(&site->sessions, is_play ? &bc_play_protocol : &bc_watch_protocol, title,
                         exchange);
    } else if (strcmp(name, "/stream.ts") == 0) {
        bc_sessions_open(&site->sessions, &bc_stream_protocol, title, exchange);
    } else if (strcmp(name, "/index.m3u8") == 0) {
        bc_sessions_open(&site->sessions, &bc_hls_protocol, title, exchange);
    } else if (strcmp(name, "/") == 0) {
        bc_pages_player(exchange, &site->library, title);
    } else if (strcmp(name, "/poster") == 0 && title->card.poster) {
        bc_exchange_respond(exchange, BC_HTTP_OK, title->card.poster_type, title->card.poster,
                            title->card.poster_bytes);
    } else if (!*name) {
        redirect_to_page(exchange, listing);
    } else {
        refuse_unknown(exchange);
    }
}

/* `rest` follows /viewings/. */
static void route_viewing(bc_site *site, const char *rest, bc_exchange *exchange)
{
    size_t id_length = strcspn(rest, "/");
    bc_viewer_session *session = bc_sessions_find(&site->sessions, rest, id_length);
    if (!session || !session->has_begun || !session->protocol->handle || !rest[id_length])
        bc_exchange_refuse(exchange, BC_HTTP_NOT_FOUND,
                           "there is no such viewing; it may have ended, or been idle too long");
    else if (check_method(exchange, session->protocol->is_interactive))
        session->protocol->handle(session, rest + id_length + 1, exchange);
}

void bc_routes_handle(void *context, bc_exchange *exchange)
{
    bc_site *site = context;
    const char *path = exchange->path;
    /* The player's own files are no secret, and with them it can say why it is refused. */
    if (!bc_access_admit_host(site->access, exchange) ||
        (!after(path, "/assets/") && !bc_access_admit_site(site->access, exchange)))
        return;
    if (after(path, "/titles/"))
        route_title(site, after(path, "/titles/"), exchange);
    else if (after(path, "/viewings/"))
        route_viewing(site, after(path, "/viewings/"), exchange);
    else if (!check_method(exchange, false))
        return;
    else if (strcmp(path, "/") == 0)
        bc_pages_index(exchange, &site->library);
    else if (strcmp(path, "/titles.json") == 0)
        bc_lists_json(exchange, &site->library);
    else if (strcmp(path, "/playlist.m3u") == 0)
        bc_lists_m3u(exchange, &site->library);
    else if (strcmp(path, "/metrics") == 0)
        bc_metrics_respond(exchange, &site->sessions, &site->library, site->http);
    else if (!after(path, "/assets/") || !bc_pages_asset(exchange, after(path, "/assets/")))
        refuse_unknown(exchange);
}
