#include "receiver/core/title/title.h"

#include <stdlib.h>
#include <string.h>

#include "proto/plan/plan_file.h"
#include "proto/schedule/policy.h"
#include "support/array.h"

static bc_status take_plan(bc_title_core *title, const bc_plan *plan, bc_error *error)
{
    if (plan->timing.network.ideal)
        return bc_fail(error, BC_ERR_INPUT, "a plan for an ideal network has no packets");
    title->session = bc_packet_session(plan->digest);
    title->memberships.plan = plan;
    if (plan->timing.network.on_demand)
        title->memberships.leases.rules.timing = &plan->timing;
    BC_TRY(bc_memberships_set_address(&title->memberships, &plan->group, plan->port, error));

    bc_status status =
        bc_segment_store_create(plan, title->spool.write ? &title->spool : NULL,
                                title->has_key ? &title->key : NULL, &title->store, error);
    bc_secret_wipe(&title->key, sizeof title->key);
    BC_TRY(status);
    if (title->origin.url && plan->timing.format >= 2 &&
        !bc_symbol_requests_init(&title->requests, plan, &title->origin, title->store))
        return bc_fail_memory(error);
    if (!(title->link_member.dealt = bc_array_new(plan->segment_count, sizeof(uint64_t))))
        return bc_fail_memory(error);
    title->plan = plan;
    return BC_OK;
}

static bc_status take_plan_file(bc_title_core *title, const uint8_t *bytes, size_t size_bytes,
                                bc_error *error)
{
    BC_TRY(bc_plan_decode(bytes, size_bytes, &title->own_plan, error));
    for (uint32_t i = 0; i < title->own_plan->policy_count; i++) {
        bc_status status = bc_policy_verify(title->own_plan, &title->own_plan->policies[i], error);
        if (status == BC_ERR_INFEASIBLE) {
            bc_error_locate(error, "the plan cannot keep its promise");
            status = error->status = BC_ERR_DAMAGED;
        }
        BC_TRY(status);
    }
    return take_plan(title, title->own_plan, error);
}

void bc_title_core_take_fetched_plan(bc_title_core *title, const uint8_t *bytes, size_t size_bytes)
{
    bc_error error;
    if (!title->own_plan && take_plan_file(title, bytes, size_bytes, &error) != BC_OK)
        bc_title_core_fail(title, &error);
    if (title->keeps_plan_file && !title->plan_file &&
        (title->plan_file = bc_array_copy(bytes, size_bytes, 1)))
        title->plan_file_bytes = size_bytes;
    bc_plan_fetch_clear(&title->plan_fetch);
    bc_origin_cancel(&title->origin, NULL);
    title->changes++;
}

bc_status bc_title_core_listen_for(bc_title_core *title, const bc_link *link, bc_error *error)
{
    title->session = bc_packet_session(link->digest);
    memcpy(title->plan_fetch.announcement.digest, link->digest, BC_DIGEST_BYTES);
    return bc_memberships_set_address(&title->memberships, &link->group, link->port, error);
}

static bc_status set_up(bc_title_core *title, const bc_plan_source *source,
                        const bc_settings *settings, bc_error *error)
{
    const bc_link *link = source->link;
    BC_TRY(bc_memberships_init(&title->memberships, settings, error));
    title->link_member =
        (bc_link_member){.memberships = &title->memberships, .changes = &title->changes};
    bc_access_link_init(&title->own_link);
    bc_access_link_attach(&title->link_member, settings->no_adapt ? NULL : &title->own_link);
    title->has_key = settings->key != NULL;
    if (title->has_key)
        BC_TRY(bc_key_parse(settings->key, settings->key_bytes, &title->key, error));
    const char *origin = settings->origin || !link ? settings->origin : link->origin;
    BC_TRY(bc_origin_init(&title->origin, origin, error));
    if (source->plan)
        return take_plan(title, source->plan, error);
    if (!link)
        return take_plan_file(title, source->plan_file, source->plan_file_bytes, error);

    if (!title->memberships.source.version)
        title->memberships.source = link->source;
    if (link->sender_port)
        bc_leases_add_sender(&title->memberships.leases,
                             &(bc_beacon){link->sender, link->sender_port, .shard = {0, 1}});
    if (link->is_catalog)
        BC_TRY(bc_title_core_begin_list(title, link, origin, error));
    BC_TRY(bc_title_core_listen_for(title, link, error));
    if (bc_plan_fetch_wants(&title->plan_fetch, source->plan_file, source->plan_file_bytes))
        return take_plan_file(title, source->plan_file, source->plan_file_bytes, error);
    return BC_OK;
}

bc_status bc_title_core_create(const bc_plan_source *source, const bc_settings *settings,
                               const bc_spool *spool, bc_title_core **title, bc_error *error)
{
    bc_title_core *self = *title = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->epoch_ns = BC_NEVER_NS;
    if (spool)
        self->spool = *spool;
    bc_error cause;
    bc_status status = set_up(self, source, settings, error ? error : &cause);
    if (status != BC_OK) {
        bc_title_core_destroy(self);
        *title = NULL;
    }
    return status;
}

void bc_title_core_destroy(bc_title_core *title)
{
    if (!title)
        return;
    bc_symbol_requests_clear(&title->requests);
    bc_origin_clear(&title->origin);
    bc_segment_store_destroy(title->store);
    bc_plan_fetch_clear(&title->plan_fetch);
    bc_title_core_end_list(title);
    bc_plan_destroy(title->own_plan);
    free(title->plan_file);
    bc_secret_wipe(&title->key, sizeof title->key);
    bc_access_link_attach(&title->link_member, NULL);
    free(title->link_member.dealt);
    free(title->memberships.slots);
    free(title->memberships.slot_of);
    free(title->memberships.leases.senders);
    free(title);
}

void bc_title_core_fail(bc_title_core *title, const bc_error *cause)
{
    for (bc_context *each = LIST_FIRST(&title->viewings); each; each = LIST_NEXT(each, link))
        if (each->error.status == BC_OK)
            each->error = *cause;
    title->changes++;
}

void bc_title_core_warn_once(bc_title_core *title, bc_warning warning, const bc_error *cause)
{
    for (bc_context *each = LIST_FIRST(&title->viewings); each; each = LIST_NEXT(each, link))
        bc_context_warn_once(each, warning, cause);
}

void bc_title_core_set_time(bc_title_core *title, int64_t now_ns)
{
    if (title->epoch_ns == BC_NEVER_NS) {
        title->epoch_ns = title->now_ns = now_ns;
        title->origin.random.state = (uint64_t)now_ns;
        title->memberships.leases.rules.random.state = ~(uint64_t)now_ns;
    }
    if (now_ns <= title->now_ns)
        return;
    title->now_ns = now_ns;
    title->memberships.now_s = title->origin.now_s = bc_seconds(now_ns - title->epoch_ns);
}

uint64_t bc_title_core_changes(const bc_title_core *title)
{
    return title->changes + (title->store ? bc_segment_store_statistics(title->store)->changes : 0);
}
