/* Small dense algebra and order statistics. */
#include "math/ud.h"

static inline void subtract_from_four(int length, const double *restrict vector,
                                      const double shares[4], double *restrict a,
                                      double *restrict b, double *restrict c, double *restrict d)
{
    const double of_a = shares[0], of_b = shares[1], of_c = shares[2], of_d = shares[3];
    for (int other = 0; other < length; other++) {
        a[other] -= of_a * vector[other];
        b[other] -= of_b * vector[other];
        c[other] -= of_c * vector[other];
        d[other] -= of_d * vector[other];
    }
}

/* Four rows at a time, after the shortest ones. */
LONG_LOOPS void leonav_subtract_outer(double *restrict matrix, const double *restrict vector,
                                      int size, double factor)
{
    int row = 0;
    for (; row < size % 4; matrix += ++row) {
        const double share = vector[row] * factor;
        for (int other = 0; other <= row; other++) matrix[other] -= share * vector[other];
    }
    for (; row < size; matrix += 4 * row + 10, row += 4) {
        const double *last = &vector[row];
        const double shares[4] = {last[0] * factor, last[1] * factor, last[2] * factor,
                                  last[3] * factor};
        double *b = matrix + row + 1, *c = b + row + 2, *d = c + row + 3;
        subtract_from_four(row + 1, vector, shares, matrix, b, c, d);
        b[row + 1] -= shares[1] * last[1];
        c[row + 1] -= shares[2] * last[1];
        c[row + 2] -= shares[2] * last[2];
        d[row + 1] -= shares[3] * last[1];
        d[row + 2] -= shares[3] * last[2];
        d[row + 3] -= shares[3] * last[3];
    }
}

/* Goodnight's sweep operator (The American Statistician 33, 1979), which leaves the negative. */
int leonav_invert_packed(double *restrict matrix, int size)
{
    double column[(int)LEONAV_MAX_ROWS > LARGEST_PACKED ? LEONAV_MAX_ROWS : LARGEST_PACKED];
    for (int pivot = 0; pivot < size; pivot++) {
        const int start = packed(pivot, 0);
        memcpy(column, &matrix[start], (size_t)pivot * sizeof *column);
        for (int row = pivot, entry = start + pivot; row < size; entry += ++row)
            column[row] = matrix[entry];
        if (!(column[pivot] > 0.0 && isfinite(column[pivot]))) return 0;
        const double inverse = 1.0 / column[pivot];
        leonav_subtract_outer(matrix, column, size, inverse);
        for (int row = 0; row < pivot; row++) matrix[start + row] = column[row] * inverse;
        for (int row = pivot, entry = start + pivot; row < size; entry += ++row)
            matrix[entry] = column[row] * inverse;
        matrix[start + pivot] = -inverse;
    }
    for (int entry = 0; entry < packed(size, 0); entry++) matrix[entry] = -matrix[entry];
    return 1;
}

int leonav_invert(double *matrix, int size)
{
    double triangle[LARGEST_SQUARE * (LARGEST_SQUARE + 1) / 2];
    for (int row = 0, entry = 0; row < size; row++) {
        for (int other = 0; other <= row; other++) triangle[entry++] = matrix[row * size + other];
    }
    if (!leonav_invert_packed(triangle, size)) return 0;
    for (int row = 0, entry = 0; row < size; row++) {
        for (int other = 0; other <= row; other++)
            matrix[row * size + other] = matrix[other * size + row] = triangle[entry++];
    }
    return 1;
}

void leonav_multiply_packed(const double *restrict matrix, const double *restrict vector, int size,
                            double *restrict out)
{
    for (int row = 0; row < size; matrix += ++row) {
        double sum = matrix[row] * vector[row];
        for (int other = 0; other < row; other++) {
            sum += matrix[other] * vector[other];
            out[other] += matrix[other] * vector[row];
        }
        out[row] = sum;
    }
}

double leonav_median(double *values, int count)
{
    for (int next = 1; next < count; next++) {
        const double value = values[next];
        int place = next;
        for (; place > 0 && values[place - 1] > value; place--) values[place] = values[place - 1];
        values[place] = value;
    }
    return 0.5 * (values[(count - 1) / 2] + values[count / 2]);
}
