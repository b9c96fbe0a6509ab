/* Checks E6 pages, and gathers those of each message from all satellites: HAS SIS ICD 1.0, sections
 * 2.3, 3 and 6.4. */
#include "corrections/corrections.h"
#include "math/crc.h"

#define DUMMY_HEADER 0xaf3bc3u
enum { HEADER_BIT = 14, BODY_BIT = 38, CRC_BIT = 462 };
enum { IN_TEST, OPERATIONAL, DO_NOT_USE = 3 }; /* the service's status */
enum { CORRECTIONS_TYPE = 1 };

leonav_error leonav_init_has(leonav_has *has)
{
    if (!has) return LEONAV_BAD_ARGUMENT;
    memset(has, 0, sizeof *has);
    RESEAL(has);
    return LEONAV_OK;
}

static int has_right_crc(const unsigned char *bits)
{
    uint32_t remainder = 0;
    for (int bit = 0; bit < CRC_BIT; bit += 21)
        remainder = leonav_crc24q(remainder, bits_at(bits, bit, 21), 21);
    return remainder == bits_at(bits, CRC_BIT, 24);
}

/* The place of the message's pages. A new message takes a free one, or that of the oldest. */
static leonav_has_pages *pages_of(leonav_has *has, uint8_t id, int is_new, leonav_time now)
{
    leonav_has_pages *chosen = has->unfinished;
    double longest_s = -1.0;
    for (int place = 0; place < LEONAV_HAS_KEPT; place++) {
        leonav_has_pages *pages = &has->unfinished[place];
        if (pages->count && pages->id == id) {
            if (is_new) pages->count = 0;
            return pages;
        }
        const double age_s =
            pages->count ? fabs(seconds_between(has->begun[pages->id], now)) : (double)INFINITY;
        if (age_s <= longest_s) continue;
        chosen = pages;
        longest_s = age_s;
    }
    chosen->id = id;
    chosen->count = 0;
    return chosen;
}

static void gather(leonav_has *has, const leonav_e6_page *page, leonav_has_message *message)
{
    const uint8_t id = (uint8_t)bits_at(page->bits, HEADER_BIT + 6, 5);
    const uint8_t size = (uint8_t)(bits_at(page->bits, HEADER_BIT + 11, 5) + 1);
    const uint8_t page_id = (uint8_t)bits_at(page->bits, HEADER_BIT + 16, 8);
    if (!page_id || (page_id > size && page_id <= LEONAV_HAS_PAGES)) return; /* never sent */
    const int is_new = size != has->sizes[id] ||
                       fabs(seconds_between(has->begun[id], page->time)) > MESSAGE_LIFE_S;
    if (is_new) {
        has->begun[id] = page->time;
        has->sizes[id] = size;
        has->is_done[id] = 0;
    }
    if (has->is_done[id]) return;
    leonav_has_pages *pages = pages_of(has, id, is_new, page->time);
    for (int place = 0; place < pages->count; place++) {
        if (pages->page_ids[place] == page_id) return;
    }
    for (int byte = 0; byte < LEONAV_HAS_PAGE_BYTES; byte++)
        pages->pages[pages->count][byte] = (uint8_t)bits_at(page->bits, BODY_BIT + 8 * byte, 8);
    pages->page_ids[pages->count++] = page_id;
    if (pages->count < size) return;
    leonav_decode_has_pages(pages, message->bytes);
    pages->count = 0;
    has->is_done[id] = 1;
    has->counts.messages++;
    leonav_open_has_message(has, page->time, (size_t)size * LEONAV_HAS_PAGE_BYTES, message);
}

static void withdraw(leonav_has *has, leonav_time time, leonav_has_message *message)
{
    const leonav_has_counts counts = has->counts;
    memset(has, 0, sizeof *has);
    has->counts = counts;
    has->counts.withdrawing_pages++;
    message->withdraws = 1;
    message->time = time;
}

static void take_page(leonav_has *has, const leonav_e6_page *page, leonav_has_message *message)
{
    if (page->has_crc && !has_right_crc(page->bits)) {
        has->counts.damaged_pages++;
        return;
    }
    if (bits_at(page->bits, HEADER_BIT, 24) == DUMMY_HEADER) return;
    const uint32_t status = bits_at(page->bits, HEADER_BIT, 2);
    has->counts.pages++;
    has->counts.test_pages += status == IN_TEST;
    if (status == DO_NOT_USE) withdraw(has, page->time, message);
    if (status == OPERATIONAL && bits_at(page->bits, HEADER_BIT + 4, 2) == CORRECTIONS_TYPE)
        gather(has, page, message);
}

leonav_error leonav_take_e6_page(leonav_has *has, const leonav_e6_page *page,
                                 leonav_has_message *message)
{
    if (!message) return LEONAV_BAD_ARGUMENT;
    message->withdraws = message->run_count = message->run = message->member = 0;
    if (!has || !page) return LEONAV_BAD_ARGUMENT;
    if (!is_known_time(page->time)) return LEONAV_BAD_TIME;
    const int is_upset = LEONAV_CHECK_UPSETS && !IS_SEALED(has);
    if (is_upset) leonav_init_has(has);
    take_page(has, page, message);
    if (LEONAV_CHECK_UPSETS) RESEAL(has);
    return is_upset ? LEONAV_UPSET : LEONAV_OK;
}
