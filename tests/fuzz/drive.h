/* Putting a receiver's core through whatever a tape says, and checking what it does. */
#ifndef BC_TESTS_FUZZ_DRIVE_H
#define BC_TESTS_FUZZ_DRIVE_H

#include "tests/fuzz/fuzz.h"

/*
 * The core must hold at most one group on each lane, and no more lanes than it promised. With the
 * plan's `package`, which may be NULL, it must also deliver only the title's bytes, and play on
 * once the tape has run out and the network turns honest.
 */
void fuzz_drive(const bc_plan *plan, const bc_package *package, fuzz_tape tape);

#endif
