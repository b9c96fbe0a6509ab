/* The saved ephemeris store: the mark, the version, the length and the number of sets; the common
 * terms; the sets; and the checksum of all before it. */
#include "receivers/receivers.h"
#include "storage/storage.h"

#define STORE_MARK 0x4850454cu /* "LEPH" */

enum { STORE_HEAD_MARK, STORE_HEAD_VERSION, STORE_LENGTH, STORE_SETS, STORE_HEAD_WORDS };

/* clang-format off */
#define OF leonav_common_terms
static const leonav_member terms_members[] = {
    MANY(klobuchar.alpha), MANY(klobuchar.beta), ONE(has_gps_klobuchar), ONE(leap.is_known),
    ONE(leap.leap_s), ONE(leap.next_leap_s), TIME(leap.change)};
#undef OF

#define OF leonav_ephemeris
static const leonav_member set_members[] = {
    ONE(satellite), ONE(healthy), TIME(orbit_time), TIME(clock_time), TIME(transmit_time),
    ONE(fit_interval_s), ONE(accuracy_m), ONE(clock_bias_s), ONE(clock_drift_s_s),
    ONE(clock_drift_rate_s_s2), ONE(group_delay_s), ONE(precise_group_delay_s),
    ONE(sqrt_semi_major_axis), ONE(eccentricity), ONE(inclination_rad), ONE(inclination_rate_rad_s),
    ONE(node_rad), ONE(node_rate_rad_s), ONE(perigee_rad), ONE(mean_anomaly_rad),
    ONE(mean_motion_offset_rad_s), ONE(cuc_rad), ONE(cus_rad), ONE(crc_m), ONE(crs_m), ONE(cic_rad),
    ONE(cis_rad), ONE(orbit_issue), ONE(clock_issue), ONE(second_group_delay_s),
    MANY(signal_delays_s), ONE(axis_rate_m_s), ONE(mean_motion_rate_rad_s2)};
#undef OF
/* clang-format on */

/* Version 1 does not tell F/NAV from I/NAV, so its Galileo sets take no corrections. */
void leonav_pass_ephemeris(leonav_stream *stream, leonav_ephemeris *set, uint32_t version)
{
    PASS(stream, set, set_members);
    if (version >= 2) {
        PASS_ARRAY(stream, &set->takes_no_corrections, 1);
    } else {
        set->takes_no_corrections = system_of(set->satellite) == LEONAV_GALILEO;
    }
}

static void pass_store(leonav_stream *stream, const leonav_store *store, uint32_t *head)
{
    leonav_common_terms terms = store->terms;
    if (!leonav_has_intact_terms(store)) memset(&terms, 0, sizeof terms);
    PASS_ARRAY(stream, head, STORE_HEAD_WORDS);
    PASS(stream, &terms, terms_members);
    head[STORE_SETS] = 0;
    for (int place = 0; place < LEONAV_MAX_SETS; place++) {
        leonav_ephemeris set = store->sets[place];
        if (!set.satellite || !leonav_is_intact_set(store, place)) continue;
        leonav_pass_ephemeris(stream, &set, STORE_VERSION);
        head[STORE_SETS]++;
    }
}

leonav_error leonav_save_store(const leonav_store *store, void *record, size_t capacity,
                               size_t *size)
{
    uint32_t head[STORE_HEAD_WORDS] = {STORE_MARK, STORE_VERSION, 0, 0}, checksum;
    unsigned char nowhere;
    leonav_stream stream = {NULL, &nowhere, 0, 0};
    if (!store || !size || (capacity && !record)) return LEONAV_BAD_ARGUMENT;
    /* The first pass only measures, so that an older record is not spoilt for lack of room. */
    pass_store(&stream, store, head);
    *size = stream.place + sizeof checksum;
    if (*size > capacity) return LEONAV_FULL;
    head[STORE_LENGTH] = (uint32_t)*size;
    stream = (leonav_stream){NULL, record, *size, 0};
    pass_store(&stream, store, head);
    checksum = leonav_checksum(record, *size - sizeof checksum);
    PASS_ARRAY(&stream, &checksum, 1);
    return LEONAV_OK;
}

leonav_error leonav_restore_store(leonav_store *store, const void *record, size_t size)
{
    uint32_t head[STORE_HEAD_WORDS] = {0}, checksum = 0;
    leonav_stream stream = {record, NULL, size, 0};
    leonav_common_terms terms;
    if (!store || !record) return LEONAV_BAD_ARGUMENT;
    PASS_ARRAY(&stream, head, STORE_HEAD_WORDS);
    if (head[STORE_HEAD_MARK] != STORE_MARK || head[STORE_LENGTH] > size ||
        head[STORE_LENGTH] < stream.place + sizeof checksum) {
        return LEONAV_BAD_RECORD;
    }
    stream.size = head[STORE_LENGTH] - sizeof checksum;
    leonav_stream end = {stream.in + stream.size, NULL, sizeof checksum, 0};
    PASS_ARRAY(&end, &checksum, 1);
    if (checksum != leonav_checksum(stream.in, stream.size)) return LEONAV_BAD_RECORD;
    if (head[STORE_HEAD_VERSION] > STORE_VERSION) return LEONAV_NEWER_RECORD;
    if (head[STORE_SETS] > LEONAV_MAX_SETS) return LEONAV_LARGER_RECORD;

    memset(&terms, 0, sizeof terms);
    PASS(&stream, &terms, terms_members);
    leonav_init_store(store);
    for (int place = 0; place < (int)head[STORE_SETS]; place++) {
        leonav_ephemeris set;
        memset(&set, 0, sizeof set);
        leonav_pass_ephemeris(&stream, &set, head[STORE_HEAD_VERSION]);
        leonav_put_set(store, place, &set);
    }
    if (stream.place == stream.size) return leonav_upload_terms(store, &terms);
    leonav_init_store(store);
    return LEONAV_BAD_RECORD;
}
