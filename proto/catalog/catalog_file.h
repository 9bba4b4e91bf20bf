/*
 * catalog.bcl, in a catalog's folder: its link, the pages of its list, and the packer's record of
 * each version in the folder. Receivers trust the pages alone. docs/formats.md gives the format.
 */
#ifndef BC_PROTO_CATALOG_CATALOG_FILE_H
#define BC_PROTO_CATALOG_CATALOG_FILE_H

#include "proto/catalog/list.h"

#define BC_CATALOG_FILE_NAME      "catalog.bcl"
#define BC_MAX_CATALOG_FILE_BYTES (UINT32_C(8) << 20)
#define BC_MAX_VERSIONS           (16 * BC_MAX_CATALOG_TITLES)

typedef struct bc_version_record {
    uint8_t digest[BC_DIGEST_BYTES]; /* of its plan */
    uint8_t inputs[BC_DIGEST_BYTES]; /* of all that it was made from */
    uint8_t stamps[BC_DIGEST_BYTES]; /* the same, with files' sizes and times for their contents */
    double weight;
    double linger_s; /* how long it stays once it has left the list */
    double until_s;  /* when that is over, in Unix time; 0 while it is listed */
} bc_version_record;

/* It owns its arrays. */
typedef struct bc_catalog_file {
    bc_link link; /* with no source or origin */
    bc_list_page *pages;
    uint32_t page_count;
    bc_title_list list; /* decoding takes it from the pages; encoding ignores it */
    bc_version_record *versions;
    uint32_t version_count;
    double budget_bps;
    uint32_t group_cursor; /* the offset in the range from which groups are next given out */
} bc_catalog_file;

/* `sealed` starts zeroed. */
bc_status bc_catalog_file_encode(const bc_catalog_file *file, bc_writer *sealed, bc_error *error);

/* Whether the bytes are meant as such a file, rather than as a plan. */
bool bc_catalog_file_recognise(const uint8_t *bytes, size_t size_bytes);

/* Accepts any input. On success the pages are a whole list, signed for the file's own link. */
bc_status bc_catalog_file_decode(const uint8_t *bytes, size_t size_bytes, bc_catalog_file *file,
                                 bc_error *error);

/* NULL if there is none. */
bc_version_record *bc_catalog_file_find(const bc_catalog_file *file,
                                        const uint8_t digest[BC_DIGEST_BYTES]);

void bc_catalog_file_clear(bc_catalog_file *file);

#endif
