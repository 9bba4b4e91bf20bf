#include "proto/catalog/catalog_file.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define FORMAT  "branchcast-catalog"
#define VERSION 1

#define ENVELOPE_HEAD_BYTES 32 /* within which it names its format */

static void write_version(bc_writer *writer, const bc_version_record *version)
{
    bc_write_map(writer, NULL, 6);
    bc_write_bytes(writer, "plan", version->digest, BC_DIGEST_BYTES);
    bc_write_bytes(writer, "inputs", version->inputs, BC_DIGEST_BYTES);
    bc_write_bytes(writer, "stamps", version->stamps, BC_DIGEST_BYTES);
    bc_write_real(writer, "weight", version->weight);
    bc_write_real(writer, "linger", version->linger_s);
    bc_write_real(writer, "until", version->until_s);
}

bc_status bc_catalog_file_encode(const bc_catalog_file *file, bc_writer *sealed, bc_error *error)
{
    const bc_link *link = &file->link;
    bc_writer body = {0};
    bc_write_map(&body, NULL, 7);
    bc_write_bytes(&body, "key", link->digest, BC_PUBLIC_KEY_BYTES);
    bc_write_bytes(&body, "group", link->group.bytes, bc_address_size_bytes(&link->group));
    bc_write_uint(&body, "port", link->port);
    bc_write_real(&body, "budget", file->budget_bps);
    bc_write_uint(&body, "cursor", file->group_cursor);
    bc_write_array(&body, "pages", file->page_count);
    for (uint32_t i = 0; i < file->page_count; i++)
        bc_write_bytes(&body, NULL, file->pages[i].bytes, file->pages[i].size_bytes);
    bc_write_array(&body, "versions", file->version_count);
    for (uint32_t i = 0; i < file->version_count; i++)
        write_version(&body, &file->versions[i]);
    bc_status status = bc_seal(&body, FORMAT, VERSION, sealed, error);
    free(body.bytes);
    return status;
}

bool bc_catalog_file_recognise(const uint8_t *bytes, size_t size_bytes)
{
    return size_bytes >= ENVELOPE_HEAD_BYTES &&
           memmem(bytes, ENVELOPE_HEAD_BYTES, FORMAT, strlen(FORMAT));
}

static void read_link(bc_reader *reader, bc_link *link)
{
    size_t size_bytes;
    const uint8_t *group = bc_read_bytes(reader, reader->root, "group", 4, 16, &size_bytes);
    link->group = bc_address_from_bytes(group, size_bytes);
    bc_reader_require(reader, bc_address_is_group_range(&link->group, 1),
                      "its group is not a multicast address");
    bc_read_fixed_bytes(reader, reader->root, "key", link->digest, BC_PUBLIC_KEY_BYTES);
    link->port = (uint16_t)bc_read_count(reader, reader->root, "port", 1, UINT16_MAX);
    link->is_catalog = true;
}

static void read_pages(bc_reader *reader, bc_catalog_file *file)
{
    const bc_node *pages =
        bc_read_array(reader, reader->root, "pages", BC_MAX_CATALOG_TITLES, &file->page_count);
    file->pages = bc_reader_allocate(reader, &file->page_count, sizeof *file->pages);
    for (uint32_t i = 0; i < file->page_count; i++) {
        size_t size_bytes;
        const uint8_t *bytes =
            bc_read_bytes(reader, bc_node_item(pages, i), NULL, 1, BC_MAX_PAGE_BYTES, &size_bytes);
        if (bytes)
            memcpy(file->pages[i].bytes, bytes, size_bytes);
        file->pages[i].size_bytes = (uint32_t)size_bytes;
    }
}

static void read_versions(bc_reader *reader, bc_catalog_file *file)
{
    const bc_node *versions =
        bc_read_array(reader, reader->root, "versions", BC_MAX_VERSIONS, &file->version_count);
    file->versions = bc_reader_allocate(reader, &file->version_count, sizeof *file->versions);
    for (uint32_t i = 0; i < file->version_count; i++) {
        const bc_node *map = bc_read_map(reader, bc_node_item(versions, i), NULL);
        bc_version_record *version = &file->versions[i];
        bc_read_fixed_bytes(reader, map, "plan", version->digest, BC_DIGEST_BYTES);
        bc_read_fixed_bytes(reader, map, "inputs", version->inputs, BC_DIGEST_BYTES);
        bc_read_fixed_bytes(reader, map, "stamps", version->stamps, BC_DIGEST_BYTES);
        version->weight = bc_read_real(reader, map, "weight", 0, DBL_MAX);
        version->linger_s = bc_read_real(reader, map, "linger", 0, BC_MAX_PLAN_TIME_S);
        version->until_s = bc_read_real(reader, map, "until", 0, DBL_MAX);
    }
}

static bc_status collect_list(bc_catalog_file *file, bc_error *error)
{
    bc_list_collector collector = {.catalog = &file->link};
    bc_status status = BC_AGAIN;
    for (uint32_t i = 0; status >= 0 && i < file->page_count; i++)
        status = bc_list_collector_add(&collector, file->pages[i].bytes, file->pages[i].size_bytes,
                                       error);
    file->list = collector.list;
    collector.list.entries = NULL;
    bc_list_collector_clear(&collector);
    if (status == BC_AGAIN || status == BC_ERR_STALE)
        return bc_fail(error, BC_ERR_DAMAGED, "its pages are not one whole list");
    BC_TRY(status);
    for (uint32_t i = 0; i < file->list.count; i++)
        if (!bc_catalog_file_find(file, file->list.entries[i].digest))
            return bc_fail(error, BC_ERR_DAMAGED, "it lists a version of which it has no record");
    return BC_OK;
}

bc_status bc_catalog_file_decode(const uint8_t *bytes, size_t size_bytes, bc_catalog_file *file,
                                 bc_error *error)
{
    *file = (bc_catalog_file){0};
    if (size_bytes > BC_MAX_CATALOG_FILE_BYTES)
        return bc_fail(error, BC_ERR_LIMIT, "a catalog's list may have at most %u MiB",
                       BC_MAX_CATALOG_FILE_BYTES >> 20);
    bc_reader reader;
    if (bc_reader_open_sealed(&reader, bytes, size_bytes, FORMAT, VERSION, error) == BC_OK) {
        read_link(&reader, &file->link);
        file->budget_bps = bc_read_real(&reader, reader.root, "budget", 0, DBL_MAX);
        if (bc_node_find(reader.root, "cursor"))
            file->group_cursor = bc_read_count(&reader, reader.root, "cursor", 0, INT32_MAX);
        read_pages(&reader, file);
        read_versions(&reader, file);
    }
    bc_status status = bc_reader_close(&reader);
    if (status == BC_OK)
        status = collect_list(file, error);
    if (status != BC_OK) {
        bc_error_locate(error, "the catalog's list cannot be used");
        bc_catalog_file_clear(file);
    }
    return status;
}

bc_version_record *bc_catalog_file_find(const bc_catalog_file *file,
                                        const uint8_t digest[BC_DIGEST_BYTES])
{
    for (uint32_t i = 0; i < file->version_count; i++)
        if (memcmp(file->versions[i].digest, digest, BC_DIGEST_BYTES) == 0)
            return &file->versions[i];
    return NULL;
}

void bc_catalog_file_clear(bc_catalog_file *file)
{
    free(file->pages);
    free(file->list.entries);
    free(file->versions);
    *file = (bc_catalog_file){0};
}
