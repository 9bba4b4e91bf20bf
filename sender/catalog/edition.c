#include "sender/catalog/edition.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/array.h"
#include "support/file.h"
#include "support/stopwatch.h"

/* The lock lets this be fixed, so the next packing clears away what a killed one left. */
#define STAGE BC_VERSIONS_FOLDER "/.branchcast-new"

static const bc_version_record *find_by_folder(const bc_catalog_file *file, const char *name)
{
    char folder[BC_VERSION_FOLDER_BYTES];
    for (uint32_t i = 0; i < file->version_count; i++)
        if (strcmp(strchr(bc_version_folder(file->versions[i].digest, folder), '/') + 1, name) == 0)
            return &file->versions[i];
    return NULL;
}

/* A version that cannot be opened is not on the air either. */
static bc_status mark_groups(bc_edition *edition, const char *path, bc_error *error)
{
    bc_package *package;
    if (bc_package_open(path, &package, NULL) != BC_OK)
        return BC_OK;
    const bc_plan *plan = package->plan;
    edition->has_versions = true;
    bool is_marked = bc_group_pool_mark(&edition->groups, &plan->group, plan->segment_count + 1);
    bc_package_close(package);
    return is_marked ? BC_OK : bc_fail_memory(error);
}

/*
 * A version with no record was left by a killed packing or, if the whole list is missing, may be on
 * the air. A folder with no plan is not ours.
 */
static bc_status sweep(bc_edition *edition, bc_error *error)
{
    const bc_path versions = bc_path_join(edition->output.path, BC_VERSIONS_FOLDER);
    bc_catalog_version_remove(bc_path_join(edition->output.path, STAGE).text);
    DIR *listing = opendir(versions.text);
    if (!listing)
        return errno == ENOENT ? BC_OK : bc_output_dir_fail(&edition->output, errno, error);
    bc_status status = BC_OK;
    for (const struct dirent *entry; status == BC_OK && (entry = readdir(listing));) {
        const char *name = entry->d_name;
        if (strlen(name) != 16 || strspn(name, "0123456789abcdef") != 16)
            continue;
        const bc_version_record *record = find_by_folder(&edition->previous, name);
        const bc_path path = bc_path_join(versions.text, name);
        if (!record && access(bc_path_join(path.text, BC_PLAN_FILE_NAME).text, F_OK) != 0)
            continue;
        bool is_over = record ? record->until_s > 0 && record->until_s <= bc_wall_clock_s()
                              : edition->previous.list.number > 0;
        if (!is_over || bc_catalog_version_remove(path.text) != 0)
            status = mark_groups(edition, path.text, error);
    }
    closedir(listing);
    return status;
}

bc_status bc_edition_open(bc_edition *edition, const char *directory, bc_group_pool groups,
                          bc_error *error)
{
    *edition = (bc_edition){.groups = groups};
    BC_TRY(bc_output_dir_lock(&edition->output, directory, error));
    if (access(bc_path_join(directory, BC_PLAN_FILE_NAME).text, F_OK) == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s holds the package of one title; pack the catalog into another folder",
                       directory);
    if (bc_catalog_folder_recognise(directory))
        BC_TRY(bc_catalog_folder_read(directory, &edition->previous, error));
    return sweep(edition, error);
}

bc_status bc_edition_begin_list(bc_edition *edition, uint32_t count, bc_error *error)
{
    bc_catalog_file *next = &edition->next;
    if (count + edition->previous.version_count > BC_MAX_VERSIONS)
        return bc_fail(error, BC_ERR_LIMIT,
                       "%s would hold over %d versions; pack again once old ones have gone",
                       edition->output.path, BC_MAX_VERSIONS);
    next->list.entries = bc_array_new(count, sizeof *next->list.entries);
    next->versions = bc_array_new(count + edition->previous.version_count, sizeof *next->versions);
    next->list.count = next->version_count = count;
    return next->list.entries && next->versions ? BC_OK : bc_fail_memory(error);
}

bc_status bc_edition_add(bc_edition *edition, const bc_title *title, bc_plan *plan,
                         bc_pack_settings settings, bc_error *error)
{
    if (!bc_array_reserve(&edition->added, &edition->added_room, edition->added_count + 1,
                          sizeof *edition->added))
        return bc_fail_memory(error);
    const bc_path stage = bc_path_join(edition->output.path, STAGE);
    settings.directory = stage.text;
    BC_TRY(bc_pack(title, plan, &settings, error));

    /* A sound version would have kept its groups, so one of this name is damaged. */
    const bc_path path = bc_catalog_version_path(edition->output.path, plan->digest);
    int cause = bc_catalog_version_remove(path.text);
    if (cause == EWOULDBLOCK)
        return bc_fail(error, BC_ERR_IO,
                       "%s is damaged, and a sender has it open; remove it, and pack again",
                       path.text);
    if (cause != 0 || rename(stage.text, path.text) != 0)
        return bc_output_dir_fail(&edition->output, cause ? cause : errno, error);
    edition->added[edition->added_count++] = path;
    return BC_OK;
}

static void carry_over_unlisted(bc_edition *edition)
{
    bc_catalog_file *next = &edition->next;
    for (uint32_t i = 0; i < edition->previous.version_count; i++) {
        bc_version_record record = edition->previous.versions[i];
        if (bc_catalog_file_find(next, record.digest) ||
            access(bc_catalog_version_path(edition->output.path, record.digest).text, F_OK) != 0)
            continue;
        if (record.until_s == 0)
            record.until_s = bc_wall_clock_s() + record.linger_s;
        next->versions[next->version_count++] = record;
    }
}

static bool is_same_list(const bc_title_list *a, const bc_title_list *b)
{
    bool is_same = a->count == b->count && strcmp(a->name, b->name) == 0;
    for (uint32_t i = 0; is_same && i < a->count; i++)
        is_same = strcmp(a->entries[i].name, b->entries[i].name) == 0 &&
                  memcmp(a->entries[i].digest, b->entries[i].digest, BC_DIGEST_BYTES) == 0;
    return is_same;
}

/* The clock keeps numbers rising even for a folder that was lost, or restored from a backup. */
static uint64_t choose_number(const bc_edition *edition)
{
    const bc_title_list *previous = &edition->previous.list;
    if (previous->number > 0 && is_same_list(previous, &edition->next.list))
        return previous->number;
    uint64_t now_ms = (uint64_t)(bc_wall_clock_s() * 1000);
    return BC_MAX(previous->number + 1, now_ms);
}

/* The list must not outlast the names of the versions that it gives. */
static void sync_versions(const bc_edition *edition)
{
    int versions =
        openat(edition->output.directory, BC_VERSIONS_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (versions < 0)
        return;
    fsync(versions);
    close(versions);
}

bc_status bc_edition_commit(bc_edition *edition, const bc_key *private_key, bc_error *error)
{
    bc_catalog_file *next = &edition->next;
    carry_over_unlisted(edition);
    next->list.number = choose_number(edition);
    BC_TRY(bc_list_sign(&next->list, &next->link, private_key, &next->pages, &next->page_count,
                        error));
    sync_versions(edition);

    bc_writer sealed = {0};
    bc_status status = bc_catalog_file_encode(next, &sealed, error);
    if (status == BC_OK)
        status = bc_file_write(bc_path_join(edition->output.path, BC_CATALOG_FILE_NAME).text,
                               sealed.bytes, sealed.size_bytes, error);
    free(sealed.bytes);
    BC_TRY(status);
    fsync(edition->output.directory);
    edition->output.created = false;
    edition->added_count = 0;
    return BC_OK;
}

void bc_edition_close(bc_edition *edition)
{
    for (size_t i = 0; i < edition->added_count; i++)
        bc_catalog_version_remove(edition->added[i].text);
    if (edition->added) {
        bc_catalog_version_remove(bc_path_join(edition->output.path, STAGE).text);
        if (edition->output.created)
            unlinkat(edition->output.directory, BC_VERSIONS_FOLDER, AT_REMOVEDIR);
    }
    bc_output_dir_close(&edition->output);
    bc_catalog_file_clear(&edition->previous);
    bc_catalog_file_clear(&edition->next);
    free(edition->groups.taken);
    free(edition->added);
}
