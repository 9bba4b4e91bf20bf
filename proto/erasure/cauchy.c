#include "proto/erasure/cauchy.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

enum {
    TILE = BC_KERNEL_TILE_BYTES,
    WORK_BYTES = 16 << 20,   /* a stripe is as wide as this allows, */
    MAX_STRIPE_BYTES = 2048, /* up to this */
};

/* The product, on one stripe of columns. */
typedef struct stripe {
    const bc_fft *fft;
    unsigned order;      /* a coset has 2^order points */
    size_t offset_bytes; /* within a symbol */
    size_t width_bytes;
    size_t row_bytes; /* the width, rounded up to whole tiles */
    size_t coset_bytes;
} stripe;

static uint32_t coset_of(const bc_cauchy_symbol *symbol, unsigned order)
{
    return (uint32_t)symbol->point >> order << order;
}

/* Removes and returns the symbols of the first coset. */
static bc_cauchy_vector take_coset(bc_cauchy_vector *rest, unsigned order)
{
    uint32_t shift = coset_of(rest->symbols, order);
    uint32_t low = 1, high = BC_MIN(rest->count, 1U << order);
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (coset_of(&rest->symbols[middle], order) == shift)
            low = middle + 1;
        else
            high = middle;
    }
    bc_cauchy_vector coset = {rest->symbols, low};
    *rest = (bc_cauchy_vector){rest->symbols + low, rest->count - low};
    return coset;
}

static uint64_t count_cosets(bc_cauchy_vector vector, unsigned order)
{
    uint64_t count = 0;
    for (; vector.count > 0; count++)
        take_coset(&vector, order);
    return count;
}

/* With a cosets of inputs and b of outputs, it takes 2^l ((a + b) l / 2 + a b) multiplications. */
static unsigned choose_order(bc_cauchy_vector inputs, bc_cauchy_vector outputs)
{
    unsigned best = 0;
    uint64_t least = UINT64_MAX;
    for (unsigned order = 0; order < BC_GF16_BITS; order++) {
        uint64_t a = count_cosets(inputs, order), b = count_cosets(outputs, order);
        uint64_t work = ((a + b) * order + 2 * a * b) << order;
        if (work < least) {
            least = work;
            best = order;
        }
    }
    return best;
}

/* ---- Between symbols and rows --------------------------------------------------------------- */

static void load_row(const stripe *self, uint8_t *row, const uint8_t *symbol)
{
    size_t whole_bytes = self->width_bytes / TILE * TILE;
    symbol += self->offset_bytes;
    self->fft->kernel->load(row, symbol, whole_bytes);
    if (whole_bytes < self->width_bytes) {
        uint8_t tail[TILE] = {0};
        memcpy(tail, symbol + whole_bytes, self->width_bytes - whole_bytes);
        self->fft->kernel->load(row + whole_bytes, tail, TILE);
    }
}

static void store_row(const stripe *self, uint8_t *symbol, const uint8_t *row)
{
    size_t whole_bytes = self->width_bytes / TILE * TILE;
    symbol += self->offset_bytes;
    self->fft->kernel->store(symbol, row, whole_bytes);
    if (whole_bytes < self->width_bytes) {
        uint8_t tail[TILE];
        self->fft->kernel->store(tail, row + whole_bytes, TILE);
        memcpy(symbol + whole_bytes, tail, self->width_bytes - whole_bytes);
    }
}

static void store_output(const stripe *self, const bc_cauchy_symbol *output, uint8_t *row)
{
    const bc_fft *fft = self->fft;
    if (output->factor != 1)
        fft->kernel->multiply(&fft->field, output->factor, row, row, self->row_bytes);
    if (output->addend) {
        uint8_t addend[MAX_STRIPE_BYTES];
        load_row(self, addend, output->addend);
        fft->kernel->multiply_add(&fft->field, output->factor, row, addend, self->row_bytes);
    }
    store_row(self, output->bytes, row);
}

/* ---- Transforms ----------------------------------------------------------------------------- */

/*
 * These go depth first, so a symbol is transformed while it is in cache. They skip any part of a
 * coset that has no symbol, and remove from `rest` the symbols that they use.
 */

static bool starts_within(const bc_cauchy_vector *rest, unsigned order, uint32_t shift)
{
    return rest->count > 0 && coset_of(rest->symbols, order) == shift;
}

/* Leaves in `rows` the polynomial that takes the inputs' values, and 0 on the rest of the coset. */
static void interpolate(const stripe *self, bc_cauchy_vector *rest, uint8_t *rows, unsigned order,
                        uint32_t shift)
{
    if (!starts_within(rest, order, shift)) {
        memset(rows, 0, self->row_bytes << order);
    } else if (order == 0) {
        load_row(self, rows, rest->symbols++->bytes);
        rest->count--;
    } else {
        unsigned l = order - 1;
        interpolate(self, rest, rows, l, shift);
        interpolate(self, rest, rows + (self->row_bytes << l), l, shift + (1U << l));
        bc_fft_merge(self->fft, rows, self->row_bytes, l, shift);
    }
}

static void evaluate(const stripe *self, bc_cauchy_vector *rest, uint8_t *rows, unsigned order,
                     uint32_t shift)
{
    if (!starts_within(rest, order, shift))
        return;
    if (order == 0) {
        store_output(self, rest->symbols++, rows);
        rest->count--;
    } else {
        unsigned l = order - 1;
        bc_fft_split(self->fft, rows, self->row_bytes, l, shift);
        evaluate(self, rest, rows, l, shift);
        evaluate(self, rest, rows + (self->row_bytes << l), l, shift + (1U << l));
    }
}

static void interpolate_inputs(const stripe *self, bc_cauchy_vector coset, uint8_t *rows)
{
    interpolate(self, &coset, rows, self->order, coset_of(coset.symbols, self->order));
}

static void evaluate_outputs(const stripe *self, bc_cauchy_vector coset, uint8_t *rows)
{
    evaluate(self, &coset, rows, self->order, coset_of(coset.symbols, self->order));
}

/* ---- The product ---------------------------------------------------------------------------- */

/* sum += term * w_l' / w_l(a + b), where the first term replaces what `sum` held. */
static void add_term(const stripe *self, uint8_t *sum, uint8_t *term, uint32_t a_plus_b, bool first)
{
    const bc_fft *fft = self->fft;
    uint16_t weight = bc_gf16_divide(&fft->field, fft->slopes[self->order],
                                     bc_fft_twiddle(fft, self->order, a_plus_b));
    bc_kernel_row_operation *operation = first ? fft->kernel->multiply : fft->kernel->multiply_add;
    operation(&fft->field, weight, sum, term, self->coset_bytes);
}

/* Keeps a sum for every coset of outputs, and one coset of inputs at a time. */
static void multiply_holding_outputs(const stripe *self, bc_cauchy_vector inputs,
                                     bc_cauchy_vector outputs, uint8_t *rows)
{
    for (bool first = true; inputs.count > 0; first = false) {
        bc_cauchy_vector from = take_coset(&inputs, self->order);
        interpolate_inputs(self, from, rows);
        uint8_t *sum = rows;
        for (bc_cauchy_vector rest = outputs; rest.count > 0;) {
            bc_cauchy_vector to = take_coset(&rest, self->order);
            sum += self->coset_bytes;
            add_term(self, sum, rows, from.symbols->point ^ to.symbols->point, first);
        }
    }
    for (uint8_t *sum = rows + self->coset_bytes; outputs.count > 0; sum += self->coset_bytes)
        evaluate_outputs(self, take_coset(&outputs, self->order), sum);
}

/* Keeps every coset of inputs, and one sum at a time. */
static void multiply_holding_inputs(const stripe *self, bc_cauchy_vector inputs,
                                    bc_cauchy_vector outputs, uint8_t *rows)
{
    uint8_t *term = rows;
    for (bc_cauchy_vector rest = inputs; rest.count > 0;) {
        term += self->coset_bytes;
        interpolate_inputs(self, take_coset(&rest, self->order), term);
    }
    while (outputs.count > 0) {
        bc_cauchy_vector to = take_coset(&outputs, self->order);
        term = rows;
        if (inputs.count == 0)
            memset(rows, 0, self->coset_bytes);
        for (bc_cauchy_vector rest = inputs; rest.count > 0;) {
            bool first = term == rows;
            bc_cauchy_vector from = take_coset(&rest, self->order);
            term += self->coset_bytes;
            add_term(self, rows, term, from.symbols->point ^ to.symbols->point, first);
        }
        evaluate_outputs(self, to, rows);
    }
}

static bool reserve_rows(bc_cauchy *cauchy, size_t size_bytes)
{
    if (size_bytes > cauchy->room_bytes) {
        free(cauchy->rows);
        cauchy->rows = aligned_alloc(TILE, size_bytes);
        cauchy->room_bytes = cauchy->rows ? size_bytes : 0;
    }
    return cauchy->rows != NULL;
}

bool bc_cauchy_multiply(bc_cauchy *cauchy, bc_cauchy_vector inputs, bc_cauchy_vector outputs,
                        size_t symbol_bytes)
{
    assert(outputs.count > 0 && symbol_bytes > 0 && symbol_bytes % 2 == 0);
    stripe self = {.fft = &cauchy->fft, .order = choose_order(inputs, outputs)};
    uint64_t input_cosets = count_cosets(inputs, self.order);
    uint64_t output_cosets = count_cosets(outputs, self.order);
    size_t rows = (size_t)(BC_MIN(input_cosets, output_cosets) + 1) << self.order;

    /* As few stripes as fit, of nearly equal widths. */
    size_t tiles = (symbol_bytes + TILE - 1) / TILE;
    size_t fitting = BC_MAX(1, BC_MIN(WORK_BYTES / rows, MAX_STRIPE_BYTES) / TILE);
    size_t stripes = (tiles + fitting - 1) / fitting;
    size_t step_bytes = (tiles + stripes - 1) / stripes * TILE;
    if (!reserve_rows(cauchy, rows * step_bytes))
        return false;

    for (; self.offset_bytes < symbol_bytes; self.offset_bytes += step_bytes) {
        self.width_bytes = BC_MIN(step_bytes, symbol_bytes - self.offset_bytes);
        self.row_bytes = (self.width_bytes + TILE - 1) / TILE * TILE;
        self.coset_bytes = self.row_bytes << self.order;
        if (output_cosets <= input_cosets)
            multiply_holding_outputs(&self, inputs, outputs, cauchy->rows);
        else
            multiply_holding_inputs(&self, inputs, outputs, cauchy->rows);
    }
    return true;
}
