#include "tests/fuzz/fuzz.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/array.h"

static bc_package *samples[16];
static size_t sample_count;

void fuzz_broken(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: this must hold, and does not: %s\n", file, line, what);
    abort();
}

const char *fuzz_setting(const char *name)
{
    const char *value = getenv(name);
    if (!value) {
        fprintf(stderr, "%s is not set; run the targets through tests/fuzz/run\n", name);
        exit(2);
    }
    return value;
}

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/*/", fuzz_setting("BC_FUZZ_SAMPLES"));
    glob_t folders;
    MUST(glob(pattern, 0, NULL, &folders) == 0 && folders.gl_pathc <= BC_COUNT(samples));
    for (; sample_count < folders.gl_pathc; sample_count++)
        MUST(bc_package_open(folders.gl_pathv[sample_count], &samples[sample_count], NULL) ==
             BC_OK);
    globfree(&folders);
    fuzz_make_seeds();
    return 0;
}

void fuzz_add_seed(const void *bytes, size_t size_bytes)
{
    static unsigned count;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%u", fuzz_setting("BC_FUZZ_CORPUS"), count++);
    FILE *file = fopen(path, "wb");
    MUST(file && fwrite(bytes, 1, size_bytes, file) == size_bytes && fclose(file) == 0);
}

size_t fuzz_sample_count(void)
{
    return sample_count;
}

const bc_package *fuzz_sample(size_t index)
{
    return samples[index % sample_count];
}

fuzz_tape fuzz_cut(fuzz_tape *tape, size_t size_bytes)
{
    fuzz_tape part = {tape->bytes, BC_MIN(size_bytes, tape->size_bytes)};
    if (part.size_bytes > 0) {
        tape->bytes += part.size_bytes;
        tape->size_bytes -= part.size_bytes;
    }
    return part;
}

uint32_t fuzz_number(fuzz_tape *tape, size_t width_bytes)
{
    fuzz_tape part = fuzz_cut(tape, width_bytes);
    uint32_t number = 0;
    for (size_t i = 0; i < part.size_bytes; i++)
        number = number << 8 | part.bytes[i];
    return number;
}

fuzz_tape fuzz_unseal(const uint8_t *sealed, size_t size_bytes)
{
    bc_reader reader;
    fuzz_tape body;
    bc_reader_open(&reader, sealed, size_bytes, NULL);
    body.bytes = bc_read_bytes(&reader, reader.root, "body", 0, size_bytes, &body.size_bytes);
    MUST(bc_reader_close(&reader) == BC_OK);
    return body;
}

bc_writer fuzz_seal(fuzz_tape body, const char *format, uint32_t version)
{
    bc_writer plain = {.bytes = bc_array_copy(body.bytes, body.size_bytes, 1),
                       .size_bytes = body.size_bytes};
    bc_writer sealed = {0};
    MUST(plain.bytes && bc_seal(&plain, format, version, &sealed, NULL) == BC_OK);
    free(plain.bytes);
    return sealed;
}

void fuzz_noise(uint64_t seed, uint8_t *bytes, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i++)
        bytes[i] = (uint8_t)bc_random_at(seed, i);
}
