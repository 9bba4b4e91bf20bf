#include "gateway/library.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/cli/console.h"

/* A title stays open this long after its last viewer, who may be about to come back. */
#define KEEP_OPEN_MS 5000

#define CARDS_AT_ONCE   4
#define CARD_TIMEOUT_MS 15000
#define CARD_RETRY_MS   30000

/* ---- Listings and versions ------------------------------------------------------------------ */

static bc_listing *find_by_name(const bc_library *library, const char *name, size_t length)
{
    for (size_t i = 0; i < library->listing_count; i++) {
        bc_listing *each = library->listings[i];
        if (strlen(each->name) == length && memcmp(each->name, name, length) == 0)
            return each;
    }
    return NULL;
}

/* A number that is already some title's name gets leading zeros, so each title has an address. */
static bc_listing *add_listing(bc_library *library, bc_catalog *catalog, const char *listed_name)
{
    char number[256]; /* longer than any name in a catalog */
    size_t count = library->listing_count;
    for (int digits = 1; digits == 1 || find_by_name(library, number, strlen(number)); digits++)
        snprintf(number, sizeof number, "%0*zu", digits, count);
    bool is_free = listed_name && !find_by_name(library, listed_name, strlen(listed_name));
    bc_listing *listing = malloc(sizeof *listing);
    if (listing)
        *listing = (bc_listing){.number = count,
                                .catalog = catalog,
                                .listed_name = listed_name ? strdup(listed_name) : NULL,
                                .name = strdup(is_free ? listed_name : number)};
    if (!listing || !listing->name || !listing->listed_name != !listed_name ||
        !bc_array_reserve(&library->listings, &library->listing_room, count + 1,
                          sizeof(bc_listing *))) {
        bc_listing_destroy(listing);
        return NULL;
    }
    if (listed_name && !is_free)
        bc_console_warn("the name \"%s\" is taken, so that catalog's title is served as %s",
                        listed_name, number);
    return library->listings[library->listing_count++] = listing;
}

static void destroy_title(bc_served_title *title)
{
    bc_served_title_close(title);
    bc_served_card_clear(&title->card);
    LIST_REMOVE(title, link);
    free(title->location);
    free(title->plan_file);
    free(title);
}

static bc_served_title *add_title(bc_library *library, bc_listing *listing, const char *location,
                                  const bc_settings *settings)
{
    bc_served_title *title = listing ? malloc(sizeof *title) : NULL;
    if (!title)
        return NULL;
    *title = (bc_served_title){.listing = listing,
                               .loop = library->loop,
                               .access_link = library->access_link,
                               .location = strdup(location),
                               .settings = *settings};
    LIST_INSERT_HEAD(&library->titles, title, link);
    if (title->location)
        return title;
    destroy_title(title);
    return NULL;
}

/* ---- Catalogs ------------------------------------------------------------------------------- */

static bc_listing *find_listed(const bc_library *library, const bc_catalog *catalog,
                               const char *name)
{
    for (size_t i = 0; i < library->listing_count; i++) {
        bc_listing *each = library->listings[i];
        if (each->catalog == catalog && strcmp(each->listed_name, name) == 0)
            return each;
    }
    return NULL;
}

static bc_served_title *find_version(const bc_library *library, const bc_listing *listing,
                                     const char *text)
{
    for (bc_served_title *each = LIST_FIRST(&library->titles); each; each = LIST_NEXT(each, link))
        if (each->listing == listing && each->card.plan_digest[0] &&
            strstr(text, each->card.plan_digest))
            return each;
    return NULL;
}

static bc_status take_entry(bc_followed_catalog *followed, size_t index, bc_error *error)
{
    bc_library *library = followed->library;
    bc_catalog_title entry;
    BC_TRY(bc_catalog_title_at(followed->catalog, index, &entry, sizeof entry, error));
    bc_listing *listing = find_listed(library, followed->catalog, entry.name);
    if (followed->only && listing != followed->only)
        return BC_OK;
    if (!listing)
        listing = add_listing(library, followed->catalog, entry.name);
    bc_served_title *title = find_version(library, listing, entry.plan_digest);
    if (!title && (!(title = add_title(library, listing, entry.link, &followed->settings)) ||
                   !bc_served_card_from_list(&title->card, &entry)))
        return bc_fail_memory(error);
    listing->current = title;
    return BC_OK;
}

static void take_list(bc_followed_catalog *followed)
{
    bc_library *library = followed->library;
    bc_catalog_info info;
    bc_catalog_describe(followed->catalog, &info, sizeof info, NULL);
    if (info.number == followed->number)
        return;
    bool is_first = followed->number == 0;
    followed->number = info.number;
    for (size_t i = 0; i < library->listing_count; i++)
        if (library->listings[i]->catalog == followed->catalog)
            library->listings[i]->current = NULL;
    bc_console_note("the catalog \"%s\" lists %zu title%s", info.name, info.title_count,
                    info.title_count == 1 ? "" : "s");
    bc_error error;
    for (size_t i = 0; i < info.title_count; i++)
        if (take_entry(followed, i, &error) != BC_OK)
            bc_console_warn("cannot serve title %zu of that list: %s", i + 1, error.message);
    if (is_first && followed->only && !followed->only->current)
        bc_error_set(
            &followed->failure, BC_ERR_INPUT,
            "the catalog \"%s\" has no title \"%s\"; branchcast-recv --list shows its titles",
            info.name, followed->only->listed_name);
}

static void on_news(bc_catalog *catalog, const char *warning, void *context)
{
    (void)catalog;
    if (warning)
        bc_console_warn("catalog: %s", warning);
    else
        take_list(context);
}

/* `only_name` is NULL for all its titles. */
static bc_status add_catalog(bc_library *library, const char *location, const char *only_name,
                             const bc_settings *settings, bc_error *error)
{
    bc_followed_catalog *followed = malloc(sizeof *followed);
    if (!followed || !bc_array_reserve(&library->catalogs, &library->catalog_room,
                                       library->catalog_count + 1, sizeof(bc_followed_catalog *))) {
        free(followed);
        return bc_fail_memory(error);
    }
    *followed = (bc_followed_catalog){.library = library, .settings = *settings};
    followed->settings.origin = NULL; /* each title's link has its own */
    library->catalogs[library->catalog_count++] = followed;
    BC_TRY(bc_catalog_follow(library->loop, location, settings, on_news, followed,
                             &followed->catalog, error));
    if (only_name && !(followed->only = add_listing(library, followed->catalog, only_name)))
        return bc_fail_memory(error);
    return BC_OK;
}

bc_status bc_library_add(bc_library *library, const char *location, const bc_settings *settings,
                         bc_error *error)
{
    if (bc_is_catalog(location))
        return add_catalog(library, location, NULL, settings, error);
    char name[BC_LISTED_NAME_BYTES];
    if (bc_is_listed_title(location, name))
        return add_catalog(library, location, name, settings, error);
    bc_listing *listing = add_listing(library, NULL, NULL);
    bc_served_title *title = add_title(library, listing, location, settings);
    if (!title)
        return bc_fail_memory(error);
    listing->current = title;
    bc_status status = bc_served_title_open(title);
    return status == BC_OK ? BC_OK : bc_fail(error, status, "%s", title->failure.message);
}

/* ---- Opening and closing a catalog's titles ------------------------------------------------- */

static bool is_unused(const bc_served_title *title, uint64_t now_ms)
{
    if (title->sessions > 0)
        return false;
    if (title->failure.status != BC_OK)
        return true;
    if (title->has_been_watched)
        return now_ms - title->used_ms > KEEP_OPEN_MS;
    return title->card.is_whole || now_ms - title->used_ms > CARD_TIMEOUT_MS;
}

static bool wants_card(const bc_served_title *title, uint64_t now_ms)
{
    return title->listing->catalog && title->listing->current == title && !title->card.is_whole &&
           (title->share || now_ms >= title->card_due_ms);
}

static void close_if_unused(bc_served_title *title, uint64_t now_ms)
{
    if (!title->share || !is_unused(title, now_ms))
        return;
    if (title->failure.status != BC_OK)
        bc_console_warn("title %s: %s", title->listing->name, title->failure.message);
    bc_served_title_close(title);
    title->card_due_ms = now_ms + CARD_RETRY_MS;
}

void bc_library_tick(bc_library *library)
{
    uint64_t now_ms = uv_now(library->loop);
    for (size_t i = 0; i < library->catalog_count; i++)
        take_list(library->catalogs[i]);
    unsigned fetching = 0; /* titles that are open for their cards */
    for (bc_served_title *next, *each = LIST_FIRST(&library->titles); each; each = next) {
        next = LIST_NEXT(each, link);
        if (!each->listing->catalog)
            continue;
        close_if_unused(each, now_ms);
        if (each->share) {
            bc_catalog_name_senders(each->listing->catalog, each->share);
            fetching += !each->card.is_whole;
        } else if (each->sessions == 0 && each->listing->current != each) {
            destroy_title(each);
        }
    }
    for (size_t i = 0; i < library->listing_count && fetching < CARDS_AT_ONCE; i++) {
        bc_served_title *title = library->listings[i]->current;
        bc_catalog_info info;
        if (!title || title->share || !wants_card(title, now_ms) ||
            bc_catalog_describe(title->listing->catalog, &info, sizeof info, NULL) != BC_OK ||
            !info.is_on_air)
            continue;
        fetching++;
        title->card_due_ms = now_ms + CARD_RETRY_MS;
        if (bc_served_title_open(title) != BC_OK)
            bc_console_warn("title %s: %s", title->listing->name, title->failure.message);
    }
}

/* ---- Questions ------------------------------------------------------------------------------ */

/* A link's plan arrives later, and may then prove to need a key. */
bc_status bc_library_check(const bc_library *library, bc_error *error)
{
    for (size_t i = 0; i < library->listing_count; i++) {
        const bc_listing *listing = library->listings[i];
        const bc_error *failure = listing->catalog ? NULL : &listing->current->failure;
        if (failure && failure->status != BC_OK)
            return bc_fail(error, failure->status, "title %s: %s", listing->name, failure->message);
    }
    bc_catalog_info info;
    for (size_t i = 0; i < library->catalog_count; i++) {
        const bc_followed_catalog *followed = library->catalogs[i];
        if (followed->failure.status != BC_OK)
            return bc_fail(error, followed->failure.status, "%s", followed->failure.message);
        BC_TRY(bc_catalog_describe(followed->catalog, &info, sizeof info, error));
    }
    return BC_OK;
}

bool bc_library_lacks_list(const bc_library *library)
{
    for (size_t i = 0; i < library->catalog_count; i++)
        if (library->catalogs[i]->number == 0)
            return true;
    return false;
}

bool bc_library_lacks_card(const bc_library *library)
{
    for (bc_served_title *each = LIST_FIRST(&library->titles); each; each = LIST_NEXT(each, link))
        if (wants_card(each, uv_now(library->loop)))
            return true;
    return false;
}

const char *bc_library_name(const bc_library *library)
{
    bc_catalog_info info = {0};
    if (library->catalog_count == 1)
        bc_catalog_describe(library->catalogs[0]->catalog, &info, sizeof info, NULL);
    return info.number > 0 ? info.name : NULL;
}

bc_listing *bc_library_find(const bc_library *library, const char *name, size_t length)
{
    bc_listing *named = find_by_name(library, name, length);
    if (named || length == 0 || strspn(name, "0123456789") != length)
        return named;
    unsigned long long number = strtoull(name, NULL, 10);
    return number < library->listing_count ? library->listings[number] : NULL;
}

bc_served_title *bc_library_version(const bc_library *library, const bc_listing *listing,
                                    const char *wanted)
{
    bc_served_title *found = wanted ? find_version(library, listing, wanted) : NULL;
    return found ? found : listing->current;
}

void bc_library_close(bc_library *library)
{
    for (bc_served_title *next, *each = LIST_FIRST(&library->titles); each; each = next) {
        next = LIST_NEXT(each, link);
        destroy_title(each);
    }
    for (size_t i = 0; i < library->listing_count; i++)
        bc_listing_destroy(library->listings[i]);
    for (size_t i = 0; i < library->catalog_count; i++) {
        bc_catalog_close(library->catalogs[i]->catalog);
        free(library->catalogs[i]);
    }
    free(library->listings);
    free(library->catalogs);
}
