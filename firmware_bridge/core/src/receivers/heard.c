/* What the satellites broadcast, from its own times and units into the store. */
#include "receivers/receivers.h"

double leonav_accuracy_m(int32_t system, int32_t index)
{
    static const uint8_t ura_dm[] = {20, 28, 40, 57, 80, 113};
    if (index < 0 || index > (system == LEONAV_GALILEO ? 125 : 15)) return -1.0;
    if (system != LEONAV_GALILEO) /* IS-GPS-200, 20.3.3.3.1.3 */
        return index < COUNT(ura_dm) ? ura_dm[index] / 10.0 : (double)(1 << (index - 2));
    /* OS SIS ICD, 5.1.12: steps of 1 cm to index 50, and then of 2, 4 and 16 cm for each 25. */
    if (index < 50) return index / 100.0;
    if (index < 75) return (50 + 2 * (index - 50)) / 100.0;
    return (index < 100 ? 100 + 4 * (index - 75) : 200 + 16 * (index - 100)) / 100.0;
}

/* IS-GPS-200, table 20-XII. */
double leonav_fit_interval_s(bool is_long, int32_t issue)
{
    int hours = is_long ? 6 : 4;
    if (is_long && issue >= 240 && issue <= 247) hours = 8;
    if (is_long && ((issue >= 248 && issue <= 255) || issue == 496)) hours = 14;
    if (is_long && ((issue >= 497 && issue <= 503) || issue >= 1021)) hours = 26;
    return 3600.0 * hours;
}

/* Member by member, so that equal sets are equal in their padding too. */
static void set_time(leonav_time *time, leonav_time value)
{
    memset(time, 0, sizeof *time);
    time->week = value.week;
    time->seconds = value.seconds;
}

static bool place_time(leonav_time *time, double lag_s, leonav_time near)
{
    if (!(time->seconds >= 0.0 && time->seconds <= WEEK_S)) return false;
    const double ahead_s = time->seconds + lag_s - near.seconds;
    const leonav_time own = {near.week + (ahead_s < -WEEK_S / 2) - (ahead_s >= WEEK_S / 2),
                             time->seconds};
    set_time(time, shifted(own, lag_s));
    return is_time(*time);
}

static double precise_group_delay_s(const leonav_ephemeris *set)
{
    const int system = system_of(set->satellite);
    if (system == LEONAV_GPS) return set->group_delay_s;
    if (system == LEONAV_GALILEO) return set->second_group_delay_s;
    /* BeiDou's broadcast clock is that of B3I; precise clocks combine it with B1I. */
    return -iono_free_factor(B1I_HZ, second_band_hz(LEONAV_B3)) * set->group_delay_s;
}

void leonav_take_ephemeris(leonav_receiver *receiver, leonav_store *store,
                           const leonav_ephemeris *set, leonav_time near, bool is_fnav)
{
    if (!is_supported(set->satellite) || !is_known_time(near)) return;
    const int system = system_of(set->satellite);
    const double lag_s = system == LEONAV_BEIDOU ? BEIDOU_LAG_S : 0.0;
    leonav_ephemeris own = *set;
    if (!place_time(&own.orbit_time, lag_s, near) || !place_time(&own.clock_time, lag_s, near))
        return;
    /* The two messages have different clocks, so taking them in turn would shake the range. */
    if (system == LEONAV_GALILEO && is_fnav && receiver->decoder.has_inav) return;
    if (system == LEONAV_GALILEO && !is_fnav) receiver->decoder.has_inav = 1;
    const bool is_dated = is_known_time(set->transmit_time);
    set_time(&own.transmit_time, is_dated ? set->transmit_time : near);
    own.healthy = set->healthy && set->accuracy_m >= 0.0;
    own.takes_no_corrections |= is_fnav;
    own.precise_group_delay_s = precise_group_delay_s(set);
    leonav_keep_heard_set(store, &own);
}

/* BeiDou's model is close to GPS's. A receiver that has heard no terms sends zeros. */
void leonav_take_klobuchar(leonav_store *store, int32_t system, const leonav_klobuchar *klobuchar)
{
    leonav_common_terms terms;
    double sum = 0.0;
    for (int power = 0; power < 4; power++)
        sum += fabs(klobuchar->alpha[power]) + fabs(klobuchar->beta[power]);
    leonav_stored_terms(store, &terms);
    if (!(sum > 0.0 && isfinite(sum)) || (terms.has_gps_klobuchar && system != LEONAV_GPS)) return;
    terms.klobuchar = *klobuchar;
    terms.has_gps_klobuchar = system == LEONAV_GPS;
    leonav_upload_terms(store, &terms);
}

void leonav_take_leap_seconds(leonav_store *store, int32_t leap_s, int32_t next_leap_s,
                              uint32_t week, uint32_t day, leonav_time now)
{
    leonav_common_terms terms;
    if (!is_known_time(now) || leap_s < 1 || leap_s > INT8_MAX) return;
    const bool is_announced =
        (next_leap_s == leap_s + 1 || next_leap_s == leap_s - 1) && day - 1 < 7;
    const leonav_time change = {unwrapped_week(week, 256, now.week), DAY_S * day}, never = {0, 0.0};
    leonav_stored_terms(store, &terms);
    terms.leap.is_known = 1;
    terms.leap.leap_s = leap_s;
    terms.leap.next_leap_s = is_announced ? next_leap_s : leap_s;
    set_time(&terms.leap.change, is_announced ? shifted(change, next_leap_s) : never);
    leonav_upload_terms(store, &terms);
}
