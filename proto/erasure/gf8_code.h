/*
 * Scheme 1: systematic Reed-Solomon over GF(2^8) with a Cauchy matrix, on ISA-L. Repair symbol i is
 * the sum, over source symbols j, of symbol j divided by (i xor j).
 */
#ifndef BC_PROTO_ERASURE_GF8_CODE_H
#define BC_PROTO_ERASURE_GF8_CODE_H

#include "proto/erasure/scheme.h"

extern const bc_erasure_scheme bc_gf8_code;

#endif
