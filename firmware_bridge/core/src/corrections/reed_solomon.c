/* Erasure decoding of HAS's Reed-Solomon code (255, 32): HAS SIS ICD 1.0, section 6.
 *
 * Byte by byte, page n is the value at 2^(255 - n) of one polynomial of degree 31 over GF(256).
 * The message is pages 1 to k, and pages k + 1 to 32 are zeros. So any k pages give 32 values, and
 * Lagrange's formula gives the others, without the generator matrix or its inverse. */
#include "corrections/corrections.h"

#define FIELD_POLYNOMIAL 0x11du
enum { ORDER = 255 };

typedef struct {
    uint8_t powers[2 * ORDER], logs[ORDER + 1];
    uint8_t points[LEONAV_HAS_PAGES]; /* those of the pages that were heard, then of the zeros */
} interpolation;

static void make_tables(interpolation *field)
{
    unsigned power = 1;
    field->logs[0] = 0;
    for (int exponent = 0; exponent < ORDER; exponent++) {
        field->powers[exponent] = field->powers[ORDER + exponent] = (uint8_t)power;
        field->logs[power] = (uint8_t)exponent;
        power = power << 1 ^ (power & 0x80u ? FIELD_POLYNOMIAL : 0u);
    }
}

/* The logarithm of the product of x - p over the points p other than x itself. */
static int log_of_distances(const interpolation *field, uint8_t x)
{
    int sum = 0;
    for (int place = 0; place < LEONAV_HAS_PAGES; place++)
        sum += field->logs[x ^ field->points[place]];
    return sum % ORDER;
}

static void add_multiple(const interpolation *field, int log_factor, const uint8_t *page,
                         uint8_t *sum)
{
    for (int byte = 0; byte < LEONAV_HAS_PAGE_BYTES; byte++) {
        if (page[byte]) sum[byte] ^= field->powers[log_factor + field->logs[page[byte]]];
    }
}

void leonav_decode_has_pages(const leonav_has_pages *pages, uint8_t *message)
{
    interpolation field;
    uint8_t own_logs[LEONAV_HAS_PAGES];
    make_tables(&field);
    for (int place = 0; place < LEONAV_HAS_PAGES; place++)
        field.points[place] =
            field.powers[ORDER - (place < pages->count ? pages->page_ids[place] : place + 1)];
    for (int place = 0; place < pages->count; place++)
        own_logs[place] = (uint8_t)log_of_distances(&field, field.points[place]);

    for (int wanted = 1; wanted <= pages->count; wanted++, message += LEONAV_HAS_PAGE_BYTES) {
        const uint8_t x = field.powers[ORDER - wanted];
        const int log_all = log_of_distances(&field, x);
        memset(message, 0, LEONAV_HAS_PAGE_BYTES);
        for (int place = 0; place < pages->count; place++) {
            if (field.points[place] == x) {
                memcpy(message, pages->pages[place], LEONAV_HAS_PAGE_BYTES);
                break;
            }
            const int log_weight = log_all - field.logs[x ^ field.points[place]] - own_logs[place];
            add_multiple(&field, (log_weight + 2 * ORDER) % ORDER, pages->pages[place], message);
        }
    }
}
