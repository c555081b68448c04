/* The dense algebra of one element, on matrices whose side is 8 or 24. lanes.pxi says what each function does.

   These loops are short, and their lengths change from row to row. They are in C so that the compiler can be
   told to unroll them whole, and then keeps the sums in registers: `size` is a constant at every call. */
#include "lanes.h"

#if defined(__GNUC__)
#define UNROLLED _Pragma("GCC unroll 24")
#define INLINED static inline __attribute__((always_inline))
#else
#define UNROLLED
#define INLINED static __inline
#endif

#define LARGEST_SIDE 24

INLINED void add_outer_products(double *block, int rows, int count, const double *left, int left_step,
                                const double *right, int right_step) {
    /* Four rows at a time are eight sums of four lanes, which keep both of a core's multipliers busy. */
    for (int first = 0; first < rows; first += 4) {
        four_lanes sums[8];
        UNROLLED for (int i = 0; i < 8; i++) sums[i] = load_four(block + 8 * first + 4 * i);
        for (int q = 0; q < count; q++) {
            four_lanes low = load_four(right + q * right_step), high = load_four(right + q * right_step + 4);
            UNROLLED for (int i = 0; i < 4; i++) {
                sums[2 * i] = PLUS_SCALED(sums[2 * i], left[q * left_step + first + i], low);
                sums[2 * i + 1] = PLUS_SCALED(sums[2 * i + 1], left[q * left_step + first + i], high);
            }
        }
        UNROLLED for (int i = 0; i < 8; i++) store_four(block + 8 * first + 4 * i, sums[i]);
    }
}

INLINED int eliminate(double *matrix, int size, int pivots, double *multipliers, double *per_pivot) {
    int negative = 0;
    UNROLLED for (int i = 0; i < size; i++) {
        /* The row is taken in groups g of four columns, from the group that holds the diagonal. */
        four_lanes row[LARGEST_SIDE / 4];
        UNROLLED for (int g = i / 4; g < size / 4; g++) row[g] = load_four(matrix + i * size + 4 * g);
        UNROLLED for (int j = 0; j < i; j++) {
            UNROLLED for (int g = i / 4; g < size / 4; g++)
                row[g] = PLUS_SCALED(row[g], multipliers[j * size + i], load_four(matrix + j * size + 4 * g));
        }
        UNROLLED for (int g = i / 4; g < size / 4; g++) store_four(matrix + i * size + 4 * g, row[g]);

        /* A slot that is not in use has a pivot of zero. Neither it nor an unknown that remains is eliminated. */
        double pivot = i < pivots ? matrix[i * size + i] : 0.0;
        double inverse = pivot != 0 ? 1.0 / pivot : 0.0;
        negative += pivot < 0;
        per_pivot[i] = inverse;
        UNROLLED for (int g = i / 4; g < size / 4; g++)
            store_four(multipliers + i * size + 4 * g, SCALED(-inverse, row[g]));
    }
    return negative;
}

INLINED void substitute_forward(int size, const double *multipliers, double *vector) {
    double y[LARGEST_SIDE];
    UNROLLED for (int i = 0; i < size; i++) y[i] = vector[i];
    UNROLLED for (int i = 0; i < size; i++) {
        UNROLLED for (int j = i + 1; j < size; j++) y[j] += multipliers[i * size + j] * y[i];
    }
    UNROLLED for (int i = 0; i < size; i++) vector[i] = y[i];
}

INLINED void substitute_backward(int size, const double *multipliers, double *vector) {
    double y[LARGEST_SIDE];
    UNROLLED for (int i = 0; i < size; i++) y[i] = vector[i];
    UNROLLED for (int j = size - 1; j > 0; j--) {
        UNROLLED for (int i = j - 1; i >= 0; i--) y[i] += multipliers[i * size + j] * y[j];
    }
    UNROLLED for (int i = 0; i < size; i++) vector[i] = y[i];
}
