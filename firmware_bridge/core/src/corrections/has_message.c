/* The layout of a HAS message: its header, its mask, and where each block lies. HAS SIS ICD 1.0,
 * section 5. has_corrections.c reads the values. */
#include "corrections/corrections.h"

enum { MASK = 32, ORBITS = 16, CLOCKS = 8, SOME_CLOCKS = 4, CODE_BIASES = 2, PHASE_BIASES = 1 };
enum { GPS_ID = 0, GALILEO_ID = 2, PHASE_BIAS_BITS = 13, HOUR = 3600 };

typedef struct {
    leonav_has_message *message;
    int bit, end;
    bool is_unread;
} cursor;

static void skip(cursor *at, int count)
{
    at->is_unread |= at->bit + count > at->end;
    if (!at->is_unread) at->bit += count;
}

static uint32_t next(cursor *at, int count)
{
    skip(at, count);
    return at->is_unread ? 0 : bits_at(at->message->bytes, at->bit - count, count);
}

/* Table 23. Its last index is reserved, and so valid for no time. */
static uint16_t next_validity_s(cursor *at)
{
    static const uint16_t validities_s[16] = {5,   10,  15,  20,  30,  60,   90,   120,
                                              180, 240, 300, 600, 900, 1800, 3600, 0};
    return validities_s[next(at, 4)];
}

/* The fields of other constellations have no known width. */
static uint8_t next_system(cursor *at)
{
    const uint32_t id = next(at, 4);
    at->is_unread |= id != GPS_ID && id != GALILEO_ID;
    return id == GPS_ID ? LEONAV_GPS : LEONAV_GALILEO;
}

static void read_constellation(cursor *at, leonav_has_constellation *own)
{
    own->system = next_system(at);
    for (uint8_t prn = 1; prn <= LEONAV_HAS_SATELLITES; prn++) {
        if (next(at, 1)) own->prns[own->count++] = prn;
    }
    const uint32_t signals = next(at, HAS_SIGNALS), has_cells = next(at, 1);
    for (int member = 0; member < own->count; member++) {
        for (uint32_t signal = 1u << (HAS_SIGNALS - 1); signal; signal >>= 1) {
            if ((signals & signal) && (!has_cells || next(at, 1)))
                own->signals[member] |= (uint16_t)signal;
        }
    }
    own->is_usable = next(at, 3) == 0; /* it corrects LNAV or I/NAV; the others are reserved */
}

static void read_mask(cursor *at, uint8_t id, leonav_has_mask *mask)
{
    const uint32_t count = next(at, 4);
    memset(mask, 0, sizeof *mask);
    mask->time = at->message->time;
    mask->id = id;
    at->is_unread |= count > LEONAV_HAS_SYSTEMS;
    while (mask->count < count && !at->is_unread)
        read_constellation(at, &mask->constellations[mask->count++]);
    skip(at, 6);
}

static leonav_has_run *begin_run(cursor *at, int kind, int constellation, uint16_t validity_s)
{
    leonav_has_run *run = &at->message->runs[at->message->run_count++];
    *run = (leonav_has_run){(uint8_t)kind,    (uint8_t)constellation, 1, validity_s, 0,
                            (uint16_t)at->bit};
    return run;
}

static void find_orbits(cursor *at, uint8_t id)
{
    const leonav_has_mask *mask = &at->message->mask;
    leonav_has_issues *issues = &at->message->issues;
    memset(issues, 0, sizeof *issues);
    issues->time = at->message->time;
    issues->validity_s = next_validity_s(at);
    issues->mask_id = mask->id;
    issues->id = id;
    for (int place = 0; place < mask->count; place++) {
        const leonav_has_constellation *own = &mask->constellations[place];
        begin_run(at, LEONAV_ORBIT_CORRECTION, place, issues->validity_s);
        for (int member = 0; member < own->count; member++) {
            issues->issues[place][member] = (uint16_t)next(at, has_issue_bits(own->system));
            skip(at, HAS_RADIAL_BITS + 2 * HAS_SIDEWAYS_BITS);
        }
    }
}

static void find_clocks(cursor *at)
{
    const leonav_has_mask *mask = &at->message->mask;
    const uint16_t validity_s = next_validity_s(at);
    uint8_t multipliers[LEONAV_HAS_SYSTEMS] = {0};
    for (int place = 0; place < mask->count; place++)
        multipliers[place] = (uint8_t)(next(at, 2) + 1);
    for (int place = 0; place < mask->count; place++) {
        begin_run(at, LEONAV_CLOCK_CORRECTION, place, validity_s)->multiplier = multipliers[place];
        skip(at, HAS_CLOCK_BITS * mask->constellations[place].count);
    }
}

static void find_some_clocks(cursor *at)
{
    const leonav_has_mask *mask = &at->message->mask;
    const uint16_t validity_s = next_validity_s(at);
    const uint32_t count = next(at, 4);
    at->is_unread |= count > mask->count;
    for (uint32_t turn = 0; turn < count && !at->is_unread; turn++) {
        const uint8_t system = next_system(at), multiplier = (uint8_t)(next(at, 2) + 1);
        const int place = mask->constellations[0].system != system, subset_bit = at->bit;
        int members = 0;
        at->is_unread |= place >= mask->count || mask->constellations[place].system != system;
        for (int member = 0; member < mask->constellations[place].count; member++)
            members += (int)next(at, 1);
        leonav_has_run *run = begin_run(at, LEONAV_CLOCK_CORRECTION, place, validity_s);
        run->multiplier = multiplier;
        run->subset_bit = (uint16_t)subset_bit;
        skip(at, HAS_CLOCK_BITS * members);
    }
}

/* Those of the phases are passed over, since the filter fixes no ambiguities. */
static void find_biases(cursor *at, bool of_codes)
{
    const leonav_has_mask *mask = &at->message->mask;
    const uint16_t validity_s = next_validity_s(at);
    for (int place = 0; place < mask->count; place++) {
        const leonav_has_constellation *own = &mask->constellations[place];
        if (of_codes) begin_run(at, LEONAV_CODE_BIASES, place, validity_s);
        for (int member = 0; member < own->count; member++)
            skip(at,
                 count_ones(own->signals[member]) * (of_codes ? HAS_BIAS_BITS : PHASE_BIAS_BITS));
    }
}

static double age_s(leonav_time time, const leonav_has_message *message)
{
    return fabs(seconds_between(time, message->time));
}

/* The kept mask of that number, or else the oldest. */
static leonav_has_mask *mask_place(leonav_has *has, const leonav_has_message *message, uint8_t id)
{
    leonav_has_mask *oldest = has->masks;
    for (leonav_has_mask *mask = has->masks; mask < has->masks + LEONAV_HAS_KEPT; mask++) {
        if (mask->id == id && age_s(mask->time, message) <= MASK_LIFE_S) return mask;
        if (age_s(mask->time, message) > age_s(oldest->time, message)) oldest = mask;
    }
    return oldest;
}

/* Likewise. */
static leonav_has_issues *issues_place(leonav_has *has, const leonav_has_message *message,
                                       uint8_t id)
{
    leonav_has_issues *oldest = has->issues;
    for (leonav_has_issues *own = has->issues; own < has->issues + LEONAV_HAS_KEPT; own++) {
        if (own->mask_id == message->mask.id && own->id == id && own->validity_s) return own;
        if (age_s(own->time, message) > age_s(oldest->time, message)) oldest = own;
    }
    return oldest;
}

/* The last instant of that second of the hour. */
static leonav_time reference_time(leonav_time heard, uint32_t second)
{
    leonav_time time = shifted(heard, TAG_MARGIN_S);
    time.seconds = floor(time.seconds);
    return shifted(time, -(double)(((uint32_t)time.seconds + HOUR - second) % HOUR));
}

/* Returns false if the message needs an earlier one that has not been heard. */
static bool find_blocks(leonav_has *has, cursor *at, uint32_t flags, uint8_t mask_id, uint8_t id)
{
    leonav_has_message *message = at->message;
    leonav_has_mask *kept_mask = mask_place(has, message, mask_id);
    message->mask = *kept_mask;
    if (flags & MASK) read_mask(at, mask_id, &message->mask);
    if (message->mask.id != mask_id || age_s(message->mask.time, message) > MASK_LIFE_S)
        return false;
    leonav_has_issues *kept_issues = issues_place(has, message, id);
    message->issues = *kept_issues;
    if (flags & ORBITS) find_orbits(at, id);
    const int first_clock_run = message->run_count;
    if (flags & CLOCKS) find_clocks(at);
    if (flags & SOME_CLOCKS) find_some_clocks(at);
    const bool has_issues = message->issues.mask_id == mask_id && message->issues.id == id &&
                            age_s(message->issues.time, message) <= message->issues.validity_s;
    /* Without them a clock is of no use, but its flag against using the satellite is. */
    if (!has_issues) {
        for (int run = first_clock_run; run < message->run_count; run++)
            message->runs[run].kind = LEONAV_DO_NOT_USE;
    }
    if (flags & CODE_BIASES) find_biases(at, true);
    if (flags & PHASE_BIASES) find_biases(at, false);
    if (at->is_unread) return true;
    *kept_mask = message->mask;
    *kept_issues = message->issues;
    return has_issues || !(flags & (CLOCKS | SOME_CLOCKS));
}

void leonav_open_has_message(leonav_has *has, leonav_time heard, size_t size,
                             leonav_has_message *message)
{
    cursor at = {message, 0, 8 * (int)size, false};
    const uint32_t second = next(&at, 12), flags = next(&at, 6);
    skip(&at, 4);
    const uint8_t mask_id = (uint8_t)next(&at, 5), id = (uint8_t)next(&at, 5);
    at.is_unread |= second >= HOUR;
    message->time = reference_time(heard, second % HOUR);
    has->counts.early_messages += !find_blocks(has, &at, flags, mask_id, id);
    has->counts.unread_messages += at.is_unread;
    if (at.is_unread) message->run_count = 0;
}
