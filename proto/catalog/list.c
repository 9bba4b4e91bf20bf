#include "proto/catalog/list.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/crypto/digest.h"
#include "support/array.h"

#define FORMAT  "branchcast-list"
#define VERSION 1

#define LEAST_LIST_BPS    32e3
#define BEACONS_BPS       18e3
#define BPS_PER_TITLE     320.0
#define SHORTEST_CYCLE_S  0.1
#define MOST_HEADER_BYTES (BC_IPV6_UDP_HEADER_BYTES + BC_PACKET_HEADER_BYTES)
#define MOST_MS           (UINT64_C(1) << 50)

enum {
    NAME,
    TITLE,
    DIGEST,
    GROUP,
    DURATION,
    DELAY,
    CHOOSES,
    FIELDS
};

bool bc_list_name_is_valid(const char *name)
{
    return *name && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

const bc_list_entry *bc_list_find(const bc_title_list *list, const char *name)
{
    for (uint32_t i = 0; *name && i < list->count; i++)
        if (strcmp(list->entries[i].name, name) == 0)
            return &list->entries[i];
    return NULL;
}

const char *bc_version_folder(const uint8_t digest[BC_DIGEST_BYTES],
                              char folder[BC_VERSION_FOLDER_BYTES])
{
    char text[BC_DIGEST_TEXT_BYTES];
    snprintf(folder, BC_VERSION_FOLDER_BYTES, BC_VERSIONS_FOLDER "/%.16s",
             bc_digest_format(digest, text));
    return folder;
}

bc_status bc_list_entry_link(const bc_list_entry *entry, const bc_link *catalog, bc_link *link,
                             bc_error *error)
{
    *link = (bc_link){.source = catalog->source, .group = entry->group, .port = catalog->port};
    memcpy(link->digest, entry->digest, BC_DIGEST_BYTES);
    if (!catalog->origin[0])
        return BC_OK;
    char folder[BC_VERSION_FOLDER_BYTES], url[BC_FILE_URL_BYTES];
    bc_url_of_file(catalog->origin, bc_version_folder(entry->digest, folder), url);
    BC_TRY(bc_url_check(url, error));
    memcpy(link->origin, url, strlen(url) + 1);
    return BC_OK;
}

/* ---- Signing -------------------------------------------------------------------------------- */

/* An array with whole milliseconds, since the list's size is every viewer's wait. */
static void write_entry(bc_writer *writer, const bc_list_entry *entry)
{
    bc_write_array(writer, NULL, FIELDS);
    bc_write_text(writer, NULL, entry->name);
    bc_write_text(writer, NULL, entry->title);
    bc_write_bytes(writer, NULL, entry->digest, BC_DIGEST_BYTES);
    bc_write_bytes(writer, NULL, entry->group.bytes, bc_address_size_bytes(&entry->group));
    bc_write_uint(writer, NULL, (uint64_t)round(entry->usual.duration_s * 1000));
    bc_write_uint(writer, NULL, (uint64_t)ceil(entry->usual.delay_s * 1000));
    bc_write_uint(writer, NULL, entry->usual.chooses);
}

static void write_page(bc_writer *writer, const bc_title_list *list, const bc_link *catalog,
                       uint32_t first, uint32_t count)
{
    writer->size_bytes = 0;
    bc_write_map(writer, NULL, 7U + (first == 0));
    bc_write_uint(writer, FORMAT, VERSION);
    bc_write_bytes(writer, "group", catalog->group.bytes, bc_address_size_bytes(&catalog->group));
    bc_write_uint(writer, "port", catalog->port);
    bc_write_uint(writer, "number", list->number);
    bc_write_uint(writer, "count", list->count);
    bc_write_uint(writer, "first", first);
    if (first == 0)
        bc_write_text(writer, "catalog", list->name);
    bc_write_array(writer, "titles", count);
    for (uint32_t i = 0; i < count; i++)
        write_entry(writer, &list->entries[first + i]);
}

/* Leaves as many entries in `writer` as fit in a page, which one always does. Returns how many. */
static uint32_t fill_page(bc_writer *writer, const bc_title_list *list, const bc_link *catalog,
                          uint32_t first)
{
    uint32_t count = 0;
    for (; first + count < list->count; count++) {
        write_page(writer, list, catalog, first, count + 1);
        if (writer->size_bytes > BC_MAX_PAGE_BYTES - BC_SIGNATURE_BYTES)
            break;
    }
    write_page(writer, list, catalog, first, count);
    return count;
}

static bc_status sign_page(const bc_writer *body, const bc_key *private_key, bc_list_page *page,
                           bc_error *error)
{
    if (body->out_of_memory)
        return bc_fail_memory(error);
    memcpy(page->bytes, body->bytes, body->size_bytes);
    page->size_bytes = (uint32_t)body->size_bytes + BC_SIGNATURE_BYTES;
    return bc_signature_make(private_key, body->bytes, body->size_bytes,
                             page->bytes + body->size_bytes, error);
}

bc_status bc_list_sign(const bc_title_list *list, const bc_link *catalog, const bc_key *private_key,
                       bc_list_page **pages, uint32_t *page_count, bc_error *error)
{
    *page_count = 0;
    *pages = bc_array_new(list->count + 1, sizeof **pages);
    if (!*pages)
        return bc_fail_memory(error);
    bc_writer body = {0};
    bc_status status;
    uint32_t first = 0;
    do {
        first += fill_page(&body, list, catalog, first);
        status = sign_page(&body, private_key, &(*pages)[(*page_count)++], error);
    } while (status == BC_OK && first < list->count);
    free(body.bytes);
    return status;
}

/* ---- On the air ----------------------------------------------------------------------------- */

static double pages_bps(uint32_t title_count)
{
    return fmax(LEAST_LIST_BPS, BPS_PER_TITLE * title_count);
}

double bc_list_wire_bps(uint32_t title_count)
{
    return pages_bps(title_count) + BEACONS_BPS;
}

double bc_list_page_interval_s(const bc_list_page *pages, uint32_t page_count, uint32_t title_count)
{
    double bits = 0;
    for (uint32_t i = 0; i < page_count; i++)
        bits += 8.0 * (pages[i].size_bytes + MOST_HEADER_BYTES);
    return fmax(SHORTEST_CYCLE_S, bits / pages_bps(title_count)) / page_count;
}

size_t bc_list_page_packet(const bc_link *catalog, const bc_list_page *page, uint32_t index,
                           uint8_t datagram[BC_PACKET_HEADER_BYTES + BC_MAX_PAGE_BYTES])
{
    const bc_packet packet = {
        .session = bc_packet_session(catalog->digest),
        .object = BC_OBJECT_ANNOUNCEMENT,
        .id = {.block = index},
        .source_symbols = 1,
        .payload = page->bytes,
        .payload_bytes = page->size_bytes,
    };
    bc_packet_write_header(&packet, datagram);
    memcpy(datagram + BC_PACKET_HEADER_BYTES, page->bytes, page->size_bytes);
    return BC_PACKET_HEADER_BYTES + page->size_bytes;
}

/* ---- Receiving ------------------------------------------------------------------------------ */

/* A page as it was read: `part` has the list's name and number, and the page's entries alone. */
typedef struct read_page {
    bc_title_list part;
    uint32_t first;
    uint32_t list_count;
} read_page;

static void read_text(bc_reader *reader, const bc_node *node, const char *key, char *text,
                      size_t room_bytes)
{
    char *copy = bc_read_text(reader, node, key, room_bytes - 1);
    snprintf(text, room_bytes, "%s", copy ? copy : "");
    free(copy);
}

static bc_address read_group(bc_reader *reader, const bc_node *node, const char *key,
                             const bc_link *catalog)
{
    bc_address group = {.version = catalog->group.version};
    bc_read_fixed_bytes(reader, node, key, group.bytes, bc_address_size_bytes(&group));
    bc_reader_require(reader, bc_address_is_group_range(&group, 1), "a group is not multicast");
    return group;
}

/* Later releases may add fields at the end. */
static void read_entry(bc_reader *reader, const bc_node *node, const bc_link *catalog,
                       bc_list_entry *entry)
{
    uint32_t count;
    const bc_node *fields = bc_read_array(reader, node, NULL, BC_MAX_PAGE_BYTES, &count);
    read_text(reader, bc_node_item(fields, NAME), NULL, entry->name, sizeof entry->name);
    bc_reader_require(reader, bc_list_name_is_valid(entry->name), "a name is not valid");
    read_text(reader, bc_node_item(fields, TITLE), NULL, entry->title, sizeof entry->title);
    bc_read_fixed_bytes(reader, bc_node_item(fields, DIGEST), NULL, entry->digest, BC_DIGEST_BYTES);
    entry->group = read_group(reader, bc_node_item(fields, GROUP), NULL, catalog);
    entry->usual = (bc_usual_viewing){
        (double)bc_read_uint(reader, bc_node_item(fields, DURATION), NULL, 0, MOST_MS) / 1000,
        (double)bc_read_uint(reader, bc_node_item(fields, DELAY), NULL, 0, MOST_MS) / 1000,
        bc_read_uint(reader, bc_node_item(fields, CHOOSES), NULL, 0, 1) == 1};
}

static bc_status parse_page(const uint8_t *body, size_t size_bytes, const bc_link *catalog,
                            read_page *page, bc_error *error)
{
    bc_reader reader;
    bc_reader_open(&reader, body, size_bytes, error);
    const bc_node *root = reader.root;
    if (bc_read_uint(&reader, root, FORMAT, VERSION, UINT64_MAX) > VERSION)
        bc_reader_fail(&reader, BC_ERR_UNSUPPORTED,
                       "it is in a later format than this release reads; upgrade Branchcast");
    bc_address group = read_group(&reader, root, "group", catalog);
    bc_reader_require(&reader,
                      memcmp(&group, &catalog->group, sizeof group) == 0 &&
                          bc_read_count(&reader, root, "port", 1, UINT16_MAX) == catalog->port,
                      "it is for another link");
    bc_title_list *part = &page->part;
    part->number = bc_read_uint(&reader, root, "number", 1, UINT64_MAX);
    page->list_count = bc_read_count(&reader, root, "count", 0, BC_MAX_CATALOG_TITLES);
    page->first = bc_read_count(&reader, root, "first", 0, page->list_count);
    if (page->first == 0)
        read_text(&reader, root, "catalog", part->name, sizeof part->name);
    const bc_node *titles =
        bc_read_array(&reader, root, "titles", page->list_count - page->first, &part->count);
    bc_reader_require(&reader, part->count > 0 || page->list_count == 0, "a page is empty");
    part->entries = bc_reader_allocate(&reader, &part->count, sizeof *part->entries);
    for (uint32_t i = 0; i < part->count && reader.status == BC_OK; i++)
        read_entry(&reader, bc_node_item(titles, i), catalog, &part->entries[i]);
    return bc_reader_close(&reader);
}

static bool begin_list(bc_list_collector *collector, const read_page *page)
{
    bc_list_entry *entries = bc_array_new(page->list_count, sizeof *entries);
    void *digests = bc_array_new(page->list_count + 1, BC_DIGEST_BYTES);
    free(entries && digests ? collector->partial.entries : entries);
    free(entries && digests ? collector->page_digests : digests);
    if (!entries || !digests)
        return false;
    collector->partial =
        (bc_title_list){.number = page->part.number, .entries = entries, .count = page->list_count};
    collector->missing = page->list_count;
    collector->page_digests = digests;
    return true;
}

static bc_status take_page(bc_list_collector *collector, const read_page *page,
                           const uint8_t digest[BC_DIGEST_BYTES], bc_error *error)
{
    bc_title_list *partial = &collector->partial;
    if (page->part.number < partial->number)
        return bc_fail(error, BC_ERR_STALE, "it is older than one that has come before");
    if ((page->part.number > partial->number || !collector->page_digests) &&
        !begin_list(collector, page))
        return bc_fail_memory(error);
    if (page->list_count != partial->count)
        return bc_fail(error, BC_ERR_DAMAGED, "its pages disagree");

    if (page->first == 0)
        memcpy(partial->name, page->part.name, sizeof partial->name);
    for (uint32_t i = 0; i < page->part.count; i++) {
        collector->missing -= !partial->entries[page->first + i].name[0];
        partial->entries[page->first + i] = page->part.entries[i];
    }
    bool completes = collector->missing == 0 && collector->list.number < partial->number;
    if (completes) {
        bc_list_entry *entries = bc_array_copy(partial->entries, partial->count, sizeof *entries);
        if (!entries)
            return bc_fail_memory(error);
        free(collector->list.entries);
        collector->list = *partial;
        collector->list.entries = entries;
    }
    memcpy(collector->page_digests[page->first], digest, BC_DIGEST_BYTES);
    return completes ? BC_OK : BC_AGAIN;
}

bc_status bc_list_collector_add(bc_list_collector *collector, const uint8_t *page,
                                size_t size_bytes, bc_error *error)
{
    if (size_bytes <= BC_SIGNATURE_BYTES || size_bytes > BC_MAX_PAGE_BYTES)
        return bc_fail(error, BC_ERR_DAMAGED, "a page is of the wrong size");
    uint8_t digest[BC_DIGEST_BYTES];
    if (!bc_digest(page, size_bytes, digest))
        return bc_fail_crypto(error, "SHA-256");
    for (uint32_t i = 0; collector->page_digests && i <= collector->partial.count; i++)
        if (memcmp(collector->page_digests[i], digest, sizeof digest) == 0)
            return BC_AGAIN;

    size_t body_bytes = size_bytes - BC_SIGNATURE_BYTES;
    BC_TRY(
        bc_signature_check(collector->catalog->digest, page, body_bytes, page + body_bytes, error));
    read_page parsed = {0};
    bc_status status = parse_page(page, body_bytes, collector->catalog, &parsed, error);
    if (status == BC_OK)
        status = take_page(collector, &parsed, digest, error);
    free(parsed.part.entries);
    return status;
}

void bc_list_collector_clear(bc_list_collector *collector)
{
    free(collector->list.entries);
    free(collector->partial.entries);
    free(collector->page_digests);
    *collector = (bc_list_collector){.catalog = collector->catalog};
}
