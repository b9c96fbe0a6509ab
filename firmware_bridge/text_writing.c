/* Rows of a CSV file. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "text.h"

#define LARGEST_QUICK 1e15
/* The product of a fraction and a power of ten errs by less, in units of the last decimal. */
#define NEAR_A_TIE 1e-6

static char *write_digits(uint64_t number, int64_t count, char *out)
{
    for (int64_t place = count - 1; place >= 0; place--, number /= 10)
        out[place] = (char)('0' + number % 10);
    return out + count;
}

/* The locale's decimal mark, of whatever length, becomes a point. */
static char *write_slowly(double value, int64_t decimals, char *out)
{
    char text[2 * BRIDGE_LONGEST_NUMBER];
    const size_t length = (size_t)snprintf(text, sizeof text, "%.*f", (int)decimals, value);
    const size_t whole = strspn(text, "0123456789");
    memcpy(out, text, whole);
    if (!decimals) return out + whole;
    out[whole] = '.';
    memcpy(out + whole + 1, text + length - (size_t)decimals, (size_t)decimals);
    return out + whole + 1 + decimals;
}

static char *write_number(double value, int64_t decimals, char *out)
{
    static const double powers[BRIDGE_MOST_DECIMALS + 1] = {1e0, 1e1, 1e2, 1e3, 1e4,
                                                            1e5, 1e6, 1e7, 1e8, 1e9};
    if (isnan(value)) return out;
    if (signbit(value)) *out++ = '-';
    value = fabs(value);
    if (isinf(value)) return (char *)memcpy(out, "inf", 3) + 3;
    if (value >= LARGEST_QUICK) return write_slowly(value, decimals, out);
    int64_t whole = (int64_t)value, count = 1;
    const double scaled = (value - (double)whole) * powers[decimals];
    int64_t fraction = (int64_t)scaled;
    const double beyond_half = scaled - (double)fraction - 0.5;
    if (fabs(beyond_half) < NEAR_A_TIE) return write_slowly(value, decimals, out);
    fraction += beyond_half > 0.0;
    whole += fraction == (int64_t)powers[decimals]; /* and its last digits are zeros */
    for (int64_t limit = 10; limit <= whole; limit *= 10) count++;
    out = write_digits((uint64_t)whole, count, out);
    if (decimals) *out++ = '.';
    return write_digits((uint64_t)fraction, decimals, out);
}

static char *write_text(const char *text, int64_t width, char *out)
{
    const char *end = memchr(text, 0, (size_t)width);
    const size_t length = (size_t)(end ? end - text : width);
    return (char *)memcpy(out, text, length) + length;
}

int64_t bridge_write_rows(const bridge_column *columns, int64_t count, int64_t rows, int64_t *row,
                          char *out, int64_t room)
{
    char *at = out;
    int64_t longest = 0;
    for (int64_t index = 0; index < count; index++)
        longest += 1 + (columns[index].texts ? columns[index].width : BRIDGE_LONGEST_NUMBER);
    for (; *row < rows && at - out + longest <= room; ++*row) {
        for (int64_t index = 0; index < count; index++) {
            const bridge_column *column = &columns[index];
            at = column->texts ? write_text(column->texts + *row * column->width, column->width, at)
                               : write_number(column->numbers[*row], column->decimals, at);
            *at++ = index + 1 < count ? ',' : '\n';
        }
    }
    return at - out;
}
