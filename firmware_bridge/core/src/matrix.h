/* Small dense algebra and order statistics. */
#ifndef LEONAV_MATRIX_H
#define LEONAV_MATRIX_H

enum { LARGEST_SQUARE = 6 };

/* Inverts a symmetric matrix of up to LARGEST_SQUARE rows in place, reading its lower triangle.
 * Returns 0 unless it is positive definite. */
int leonav_invert(double *matrix, int size);

/* A large symmetric matrix is packed: its lower triangle, row by row. */
static inline int packed(int row, int column)
{
    return row > column ? (row * (row + 1) >> 1) + column : (column * (column + 1) >> 1) + row;
}

/* Likewise, of up to LEONAV_MAX_ROWS rows. A failure leaves rubbish. */
int leonav_invert_packed(double *matrix, int size);

/* out = matrix * vector */
void leonav_multiply_packed(const double *matrix, const double *vector, int size, double *out);

/* Adds one weighted observation to normal equations. `right` may be NULL. */
void leonav_accumulate(double *normal, double *right, int size, const double *row, double value,
                       double weight);

/* out = matrix * vector */
void leonav_multiply(const double *matrix, const double *vector, int size, double *out);

/* Sorts `values`. `count` must be positive. */
double leonav_median(double *values, int count);

#endif
