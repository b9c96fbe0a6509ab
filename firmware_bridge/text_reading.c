/* Lines, the fields at fixed columns in them, and the numbers in those. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "text.h"

enum { STRETCH = 240, SHORT = 16 };
enum { EXACT_POWER = 22, MOST_DIGITS = 19, EXPONENT_DIGITS = 3 };

/* A byte holds the count of a stretch, so that a compiler counts a whole vector at once. */
int64_t bridge_count_lines(const char *text, int64_t size)
{
    int64_t count = 0;
    for (int64_t at = 0; at < size;) {
        uint8_t own = 0;
        for (const int64_t end = size - at < STRETCH ? size : at + STRETCH; at < end; at++)
            own = (uint8_t)(own + (text[at] == '\n'));
        count += own;
    }
    return count;
}

void bridge_find_line_ends(const char *text, int64_t size, int64_t *ends)
{
    for (const char *at = text; (at = memchr(at, '\n', (size_t)(text + size - at))); at++)
        *ends++ = at - text;
}

void bridge_cut_fields(const char *text, const int64_t *ends, int64_t lines, const int64_t *rows,
                       int64_t count, const int64_t *columns, int64_t column, int64_t width,
                       char *fields)
{
    for (int64_t index = 0; index < count; index++, fields += width) {
        const int64_t row = rows[index], skipped = columns ? columns[index] : column;
        const int is_inside = row >= 0 && row < lines && skipped >= 0;
        const int64_t start = is_inside ? (row ? ends[row - 1] + 1 : 0) + skipped : 0;
        const int64_t left = is_inside ? ends[row] - start : 0;
        /* A copy of fixed size needs no call. The next fields overwrite what is too much. */
        if (left >= width && width <= SHORT && (count - index) * width >= SHORT &&
            start + SHORT <= ends[lines - 1]) {
            memcpy(fields, text + start, SHORT);
            continue;
        }
        memset(fields, ' ', (size_t)width);
        if (left > 0) memcpy(fields, text + start, (size_t)(left < width ? left : width));
    }
}

/* Appends the digits at `*at` to `*number`, and returns how many there were. */
static inline int64_t take_digits(const char **at, const char *end, uint64_t *number)
{
    const char *const first = *at;
    for (; *at < end && (unsigned)(**at - '0') < 10; ++*at)
        *number = 10 * *number + (unsigned)(**at - '0');
    return *at - first;
}

static inline int take_minus(const char **at, const char *end)
{
    return *at < end && (**at == '-' || **at == '+') && *(*at)++ == '-';
}

static int read_decimal(const char *at, const char *end, double *value)
{
    static const double powers[EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                   1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                   1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    uint64_t whole = 0, exponent = 0;
    int64_t decimals = 0;
    *value = NAN;
    while (at < end && *at == ' ') at++;
    if (at == end) return 1;
    const int is_negative = take_minus(&at, end);
    int64_t digits = take_digits(&at, end, &whole);
    if (at < end && *at == '.') {
        at++;
        digits += decimals = take_digits(&at, end, &whole);
    }
    if (at < end && (*at == 'E' || *at == 'e' || *at == 'D' || *at == 'd')) {
        at++;
        const int is_small = take_minus(&at, end);
        const int64_t length = take_digits(&at, end, &exponent);
        if (!length || length > EXPONENT_DIGITS) return 0;
        decimals += is_small ? (int64_t)exponent : -(int64_t)exponent;
    }
    while (at < end && *at == ' ') at++;
    /* An x87 would round the result twice. */
    if (FLT_EVAL_METHOD || at < end || !digits || digits > MOST_DIGITS || whole >> DBL_MANT_DIG ||
        decimals > EXACT_POWER || decimals < -EXACT_POWER)
        return 0;
    const double size = (double)(int64_t)whole;
    *value = decimals > 0 ? size / powers[decimals] : size * powers[-decimals];
    if (is_negative) *value = -*value;
    return 1;
}

int64_t bridge_read_decimals(const char *fields, int64_t count, int64_t width, double *values,
                             uint8_t *is_left)
{
    int64_t left = 0;
    for (int64_t index = 0; index < count; index++, fields += width)
        left += is_left[index] = !read_decimal(fields, fields + width, &values[index]);
    return left;
}
