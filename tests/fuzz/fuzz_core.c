/*
 * The receiver's core, on a sample package, under any run of packets, calls and waits. It must hold
 * at most one group on each lane, give no wrong byte, and play on once the network turns honest.
 */
#include "tests/fuzz/drive.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    fuzz_tape tape = {data, size_bytes};
    const bc_package *package = fuzz_sample(fuzz_number(&tape, 1));
    fuzz_drive(package->plan, package, tape);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (size_t i = 0; i < 8 * fuzz_sample_count(); i++) {
        uint8_t seed[128];
        fuzz_noise(i, seed, sizeof seed);
        seed[0] = (uint8_t)i;
        fuzz_add_seed(seed, i < fuzz_sample_count() ? 1 : sizeof seed);
    }
}
