/*
 * The plan reader, on any input as a file and as the body of a rightly sealed one. A plan that
 * decodes must survive encoding, and a receiver is started on it.
 */
#include <stdlib.h>
#include <string.h>

#include "proto/plan_file.h"
#include "tests/fuzz/drive.h"

static void check_round_trip(bc_plan *plan)
{
    uint8_t *first, *second;
    size_t first_bytes, second_bytes;
    bc_plan *again;
    MUST(bc_plan_encode(plan, &first, &first_bytes, NULL) == BC_OK);
    MUST(bc_plan_decode(first, first_bytes, &again, NULL) == BC_OK);
    MUST(bc_plan_encode(again, &second, &second_bytes, NULL) == BC_OK);
    MUST(first_bytes == second_bytes && memcmp(first, second, first_bytes) == 0);
    bc_plan_destroy(again);
    free(first);
    free(second);
}

static void check_file(const uint8_t *bytes, size_t size_bytes)
{
    bc_plan *plan;
    bc_error error = {0};
    if (bc_plan_decode(bytes, size_bytes, &plan, &error) != BC_OK) {
        MUST(error.message[0] != '\0');
        return;
    }
    check_round_trip(plan);

    /* All zero: the first client, undisturbed. Then a viewer whose whims go with the plan. */
    uint8_t whims[64];
    fuzz_noise(bc_packet_session(plan->digest), whims, sizeof whims);
    fuzz_drive(plan, NULL, (fuzz_tape){0});
    fuzz_drive(plan, NULL, (fuzz_tape){whims, sizeof whims});
    bc_plan_destroy(plan);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    check_file(data, size_bytes);
    bc_writer sealed = fuzz_seal((fuzz_tape){data, size_bytes}, BC_PLAN_FORMAT);
    check_file(sealed.bytes, sealed.size_bytes);
    free(sealed.bytes);
    return 0;
}

void fuzz_make_seeds(void)
{
    fuzz_add_seed(fuzz_sample(0)->plan_file, fuzz_sample(0)->plan_file_bytes);
    for (size_t i = 0; i < fuzz_sample_count(); i++) {
        fuzz_tape body = fuzz_unseal(fuzz_sample(i)->plan_file, fuzz_sample(i)->plan_file_bytes);
        fuzz_add_seed(body.bytes, body.size_bytes);
    }
}
