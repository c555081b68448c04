/* Arithmetic on rows of eight doubles, of which all the solver's inner loops are made.
   lanes.pxi says what each function does. They are written twice: with the vectors of GCC and Clang,
   which take a row as two halves of four, and as plain loops for other compilers. */
#pragma once
#include <string.h>

/* On x86-64 with glibc, a function of this return type is built twice, and the loader picks the
   copy that uses AVX and FMA where the processor has them. FMA rounds a * b + c once, so which
   products the compiler fuses, and hence the last bit of a result, can change with a mere
   rearrangement of such a function. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#if __GNUC__ >= 12 /* which can also ask for AVX2 */
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), flatten)) void
#else
#define VECTORISED __attribute__((target_clones("fma", "default"), flatten)) void
#endif
#else
#define VECTORISED void
#endif

#if defined(__GNUC__)
typedef double four_lanes __attribute__((vector_size(32), aligned(8), may_alias));

/* Half a row, for blocks.h. They are macros, as the way to pass a vector to a function depends on the processor. */
#define load_four(from) (*(const four_lanes *)(from))
#define store_four(to, lanes) (*(four_lanes *)(to) = (lanes))
#define SCALED(weight, lanes) ((weight) * (lanes))
#define PLUS_SCALED(sum, weight, lanes) ((sum) + (weight) * (lanes))

static inline void add_combination(double *sum, int count, const double *weights, int weight_step,
                                   const double *rows, int row_step) {
    four_lanes *out = (four_lanes *)sum, low = out[0], high = out[1];
    for (int j = 0; j < count; j++) {
        const four_lanes *row = (const four_lanes *)(rows + j * row_step);
        low += weights[j * weight_step] * row[0];
        high += weights[j * weight_step] * row[1];
    }
    out[0] = low;
    out[1] = high;
}

static inline void multiply(double *product, const double *left, const double *right) {
    const four_lanes *a = (const four_lanes *)left, *b = (const four_lanes *)right;
    four_lanes *out = (four_lanes *)product, low = a[0] * b[0], high = a[1] * b[1];
    out[0] = low;
    out[1] = high;
}

static inline void set_scaled(double *product, double weight, const double *row) {
    const four_lanes *a = (const four_lanes *)row;
    four_lanes *out = (four_lanes *)product, low = weight * a[0], high = weight * a[1];
    out[0] = low;
    out[1] = high;
}

static inline void set_zero(double *row) {
    four_lanes *out = (four_lanes *)row, zero = {0, 0, 0, 0};
    out[0] = out[1] = zero;
}
#else
typedef struct {
    double lane[4];
} four_lanes;

#define load_four(from) (*(const four_lanes *)(from))
#define store_four(to, lanes) (*(four_lanes *)(to) = (lanes))

static __inline four_lanes SCALED(double weight, four_lanes lanes) {
    for (int i = 0; i < 4; i++) lanes.lane[i] *= weight;
    return lanes;
}

static __inline four_lanes PLUS_SCALED(four_lanes sum, double weight, four_lanes lanes) {
    for (int i = 0; i < 4; i++) sum.lane[i] += weight * lanes.lane[i];
    return sum;
}

static __inline void add_combination(double *sum, int count, const double *weights, int weight_step,
                                     const double *rows, int row_step) {
    for (int j = 0; j < count; j++)
        for (int i = 0; i < 8; i++) sum[i] += weights[j * weight_step] * rows[j * row_step + i];
}

static __inline void multiply(double *product, const double *left, const double *right) {
    for (int i = 0; i < 8; i++) product[i] = left[i] * right[i];
}

static __inline void set_scaled(double *product, double weight, const double *row) {
    for (int i = 0; i < 8; i++) product[i] = weight * row[i];
}

static __inline void set_zero(double *row) { memset(row, 0, 8 * sizeof(double)); }
#endif
