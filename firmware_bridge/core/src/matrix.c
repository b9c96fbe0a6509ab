/* Small dense algebra and order statistics. */
#include "matrix.h"

#include <math.h>

int leonav_invert(double *matrix, int size)
{
    /* Cholesky's L, with the inverse of its diagonal. */
    for (int row = 0; row < size; row++) {
        double *own = &matrix[row * size];
        for (int column = 0; column <= row; column++) {
            const double *other = &matrix[column * size];
            double sum = own[column];
            for (int term = 0; term < column; term++) sum -= own[term] * other[term];
            if (column < row) {
                own[column] = sum * other[column];
            } else if (sum > 0.0 && isfinite(sum)) {
                own[row] = 1.0 / sqrt(sum);
            } else {
                return 0;
            }
        }
    }
    /* The transpose of L's inverse, in the upper triangle. */
    for (int row = 0; row < size; row++) {
        double *own = &matrix[row * size];
        for (int column = row + 1; column < size; column++) {
            const double *other = &matrix[column * size];
            double sum = 0.0;
            for (int term = row; term < column; term++) sum -= other[term] * own[term];
            own[column] = sum * other[column];
        }
    }
    /* Its product with itself. Each entry is overwritten after its last use. */
    for (int row = 0; row < size; row++) {
        double *own = &matrix[row * size];
        for (int column = row; column < size; column++) {
            const double *other = &matrix[column * size];
            double sum = 0.0;
            for (int term = column; term < size; term++) sum += own[term] * other[term];
            own[column] = matrix[column * size + row] = sum;
        }
    }
    return 1;
}

void leonav_accumulate(double *normal, double *right, int size, const double *row, double value,
                       double weight)
{
    for (int first = 0; first < size; first++) {
        const double weighted = weight * row[first];
        if (right) right[first] += weighted * value;
        for (int second = 0; second <= first; second++) {
            normal[first * size + second] += weighted * row[second];
        }
    }
}

void leonav_multiply(const double *matrix, const double *vector, int size, double *out)
{
    for (int row = 0; row < size; row++) {
        double sum = 0.0;
        for (int term = 0; term < size; term++) sum += matrix[row * size + term] * vector[term];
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
