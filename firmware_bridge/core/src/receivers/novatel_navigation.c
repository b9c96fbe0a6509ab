/* NovAtel's navigation logs: raw pages, decoded ephemerides, the ionosphere and UTC. */
#include "receivers/novatel.h"

#define BEIDOU_FIRST_WEEK 1356

/* A double of the log, and the member of leonav_ephemeris that it goes to. A list ends with 0. */
typedef struct {
    uint8_t at, member;
} element;

/* clang-format off */
#define TO(member) offsetof(leonav_ephemeris, member)
#define CLOCK(at) {at, TO(clock_bias_s)}, {at + 8, TO(clock_drift_s_s)},                           \
                  {at + 16, TO(clock_drift_rate_s_s2)}
#define HARMONICS(at) {at, TO(cuc_rad)}, {at + 8, TO(cus_rad)}, {at + 16, TO(crc_m)},              \
                      {at + 24, TO(crs_m)}, {at + 32, TO(cic_rad)}, {at + 40, TO(cis_rad)}
/* GPSEPHEM and GALEPHEMERIS have these in the same order. */
#define ORBIT(at) {at, TO(sqrt_semi_major_axis)}, {at + 8, TO(mean_motion_offset_rad_s)},          \
                  {at + 16, TO(mean_anomaly_rad)}, {at + 24, TO(eccentricity)},                    \
                  {at + 32, TO(perigee_rad)}, HARMONICS(at + 40), {at + 88, TO(inclination_rad)},  \
                  {at + 96, TO(inclination_rate_rad_s)}, {at + 104, TO(node_rad)},                 \
                  {at + 112, TO(node_rate_rad_s)}

static const element gps_elements[] = {
    {32, TO(orbit_time.seconds)}, ORBIT(40), {164, TO(clock_time.seconds)},
    {172, TO(group_delay_s)}, CLOCK(180), {216, TO(accuracy_m)}, {0, 0}};
static const element both_galileo_elements[] = {ORBIT(28), {204, TO(second_group_delay_s)}, {0, 0}};
static const element fnav_clock[] = {CLOCK(152), {204, TO(group_delay_s)}, {0, 0}};
static const element inav_clock[] = {CLOCK(180), {212, TO(group_delay_s)}, {0, 0}};
/* Of GALFNAVEPHEMERIS. GALINAVEPHEMERIS has them four bytes later. */
static const element galileo_elements[] = {
    {20, TO(mean_anomaly_rad)}, {28, TO(mean_motion_offset_rad_s)}, {36, TO(eccentricity)},
    {44, TO(sqrt_semi_major_axis)}, {52, TO(inclination_rad)}, {60, TO(inclination_rate_rad_s)},
    {68, TO(node_rad)}, {76, TO(perigee_rad)}, {84, TO(node_rate_rad_s)}, HARMONICS(92), CLOCK(140),
    {164, TO(second_group_delay_s)}, {0, 0}};
static const element beidou_elements[] = {
    {8, TO(accuracy_m)}, {20, TO(group_delay_s)}, {28, TO(second_group_delay_s)}, CLOCK(44),
    {76, TO(sqrt_semi_major_axis)}, {84, TO(eccentricity)}, {92, TO(perigee_rad)},
    {100, TO(mean_motion_offset_rad_s)}, {108, TO(mean_anomaly_rad)}, {116, TO(node_rad)},
    {124, TO(node_rate_rad_s)}, {132, TO(inclination_rad)}, {140, TO(inclination_rate_rad_s)},
    HARMONICS(148), {0, 0}};

/* Of the body. Earlier firmware has other layouts under some of these numbers. */
static const struct {
    uint16_t id;
    uint8_t size;
} sizes[] = {
    {RAWEPHEM, 102}, {GPSEPHEM, 224}, {RAWGPSSUBFRAME, 42}, {IONUTC, 108}, {GALEPHEMERIS, 220},
    {GALINAVEPHEMERIS, 184}, {GALFNAVEPHEMERIS, 172}, {GALINAVRAWWORD, 28}, {GALCLOCK, 40},
    {BDSEPHEMERIS, 196}, {BDSRAWNAVSUBFRAME, 44}, {BDSIONO, 68}, {GALCNAVRAWPAGE, 70}};
/* clang-format on */

static void read_elements(const unsigned char *body, const element *elements, leonav_ephemeris *set)
{
    for (; elements->at; elements++) {
        const double value = double_at(body + elements->at);
        memcpy((unsigned char *)set + elements->member, &value, sizeof value);
    }
}

static void begin_set(const novatel_log *log, int system, leonav_ephemeris *set)
{
    memset(set, 0, sizeof *set);
    set->satellite = satellite_of(system, u32_at(log->body.bytes));
    set->transmit_time = log->time;
}

static int32_t issue_at(const unsigned char *at) { return (int32_t)(u16_at(at) & 1023); }

/* A receiver also logs what it has kept from long ago, so a set is placed by its own week. */
static void take_gps(leonav_receiver *receiver, leonav_store *store, const novatel_log *log)
{
    const unsigned char *body = log->body.bytes;
    leonav_ephemeris set;
    begin_set(log, LEONAV_GPS, &set);
    read_elements(body, gps_elements, &set);
    set.sqrt_semi_major_axis = sqrt(set.sqrt_semi_major_axis); /* the log has the axis itself */
    set.accuracy_m = sqrt(set.accuracy_m);                     /* and the URA's square */
    set.healthy = !u32_at(body + 12);
    set.orbit_issue = issue_at(body + 16);
    set.clock_issue = issue_at(body + 160);
    const leonav_time toe = {(int32_t)u16_at(body + 24), set.orbit_time.seconds};
    if (set.orbit_issue == issue_at(body + 20))
        leonav_take_ephemeris(receiver, store, &set, toe, false);
}

static void take_beidou(leonav_receiver *receiver, leonav_store *store, const novatel_log *log)
{
    const unsigned char *body = log->body.bytes;
    leonav_ephemeris set;
    begin_set(log, LEONAV_BEIDOU, &set);
    read_elements(body, beidou_elements, &set);
    set.healthy = !u32_at(body + 16);
    set.clock_issue = issue_at(body + 36);
    set.clock_time.seconds = u32_at(body + 40);
    set.orbit_issue = issue_at(body + 68);
    set.orbit_time.seconds = u32_at(body + 72);
    /* Its week is the one of transmission, and so is the header's time. */
    const leonav_time toe = {(int32_t)u16_at(body + 4) + BEIDOU_FIRST_WEEK, set.orbit_time.seconds};
    const bool is_recent = log->time.week && log->time.week <= toe.week + 1;
    leonav_take_ephemeris(receiver, store, &set, is_recent ? log->time : toe, false);
}

/* GALEPHEMERIS, with the clocks of both messages. */
static void take_both_galileo(leonav_receiver *receiver, leonav_store *store,
                              const novatel_log *log)
{
    const unsigned char *body = log->body.bytes, *health = body + 12; /* E1, E5a, E5b; validity */
    const bool is_fnav = !u32_at(body + 8);
    leonav_ephemeris set;
    if (is_fnav && !u32_at(body + 4)) return;
    begin_set(log, LEONAV_GALILEO, &set);
    read_elements(body, both_galileo_elements, &set);
    read_elements(body, is_fnav ? fnav_clock : inav_clock, &set);
    set.healthy =
        !(is_fnav ? health[1] | health[4] : health[0] | health[2] | health[3] | health[5]);
    set.accuracy_m = leonav_accuracy_m(LEONAV_GALILEO, body[18]);
    set.orbit_issue = set.clock_issue = issue_at(body + 20);
    set.orbit_time.seconds = u32_at(body + 24);
    set.clock_time.seconds = u32_at(body + (is_fnav ? 148 : 176));
    leonav_take_ephemeris(receiver, store, &set, log->time, is_fnav);
}

static void take_galileo(leonav_receiver *receiver, leonav_store *store, const novatel_log *log)
{
    const bool is_fnav = log->id == GALFNAVEPHEMERIS;
    const unsigned char *body = log->body.bytes + (is_fnav ? 0 : 4);
    leonav_ephemeris set;
    begin_set(log, LEONAV_GALILEO, &set);
    read_elements(body, galileo_elements, &set);
    set.group_delay_s = double_at(body + (is_fnav ? 164 : 172));
    set.healthy = !u16_at(body + 4) && (is_fnav || !u16_at(body));
    set.orbit_issue = set.clock_issue = issue_at(body + 8);
    set.accuracy_m = leonav_accuracy_m(LEONAV_GALILEO, body[10]);
    set.orbit_time.seconds = u32_at(body + 12);
    set.clock_time.seconds = u32_at(body + 16);
    leonav_take_ephemeris(receiver, store, &set, log->time, is_fnav);
}

static void take_rawephem(leonav_receiver *receiver, leonav_store *store, const novatel_log *log)
{
    const unsigned char *body = log->body.bytes;
    const leonav_time near = {(int32_t)u16_at(body + 4), 0.0};
    leonav_pages pages = {
        satellite_of(LEONAV_GPS, u32_at(body)), leonav_ephemeris_pages(LNAV), {0}};
    leonav_ephemeris set;
    memcpy(pages.bits, body + 12, 3 * (size_t)page_size(LNAV));
    if (leonav_decode_ephemeris(&pages, near, &set))
        leonav_take_ephemeris(receiver, store, &set, set.transmit_time, false);
}

static void take_klobuchar(leonav_store *store, int system, const unsigned char *at)
{
    leonav_klobuchar terms;
    for (int power = 0; power < 4; power++) {
        terms.alpha[power] = double_at(at + 8 * power);
        terms.beta[power] = double_at(at + 32 + 8 * power);
    }
    leonav_take_klobuchar(store, system, &terms);
}

static void take_leap_seconds(leonav_store *store, const novatel_log *log, int now, int next,
                              int change)
{
    const unsigned char *body = log->body.bytes;
    leonav_take_leap_seconds(store, signed_of(u32_at(body + now), 32),
                             signed_of(u32_at(body + next), 32), u32_at(body + change),
                             u32_at(body + change + 4), log->time);
}

static void take_page(leonav_receiver *receiver, leonav_store *store, int system,
                      const unsigned char *body)
{
    const unsigned char *bits = body + (system == LEONAV_BEIDOU ? 16 : 12);
    leonav_take_page(receiver, store, satellite_of(system, u32_at(body + 4)), bits);
}

/* The log leaves the CRC out. */
static void take_e6_page(leonav_receiver *receiver, const novatel_log *log)
{
    memset(&receiver->e6_page, 0, sizeof receiver->e6_page);
    receiver->e6_page.time = log->time;
    memcpy(receiver->e6_page.bits, log->body.bytes + 12, 58);
    receiver->has_e6_page = is_known_time(log->time);
}

bool leonav_take_novatel_navigation(leonav_receiver *receiver, leonav_store *store,
                                    const novatel_log *log)
{
    const unsigned char *body = log->body.bytes;
    for (int index = 0; index < COUNT(sizes); index++) {
        if (sizes[index].id == log->id && log->body.size < sizes[index].size) return false;
    }
    switch (log->id) {
    case RAWEPHEM: take_rawephem(receiver, store, log); break;
    case GPSEPHEM: take_gps(receiver, store, log); break;
    case GALEPHEMERIS: take_both_galileo(receiver, store, log); break;
    case GALINAVEPHEMERIS:
    case GALFNAVEPHEMERIS: take_galileo(receiver, store, log); break;
    case BDSEPHEMERIS: take_beidou(receiver, store, log); break;
    case RAWGPSSUBFRAME: take_page(receiver, store, LEONAV_GPS, body); break;
    case GALINAVRAWWORD: take_page(receiver, store, LEONAV_GALILEO, body); break;
    case BDSRAWNAVSUBFRAME: take_page(receiver, store, LEONAV_BEIDOU, body); break;
    case GALCNAVRAWPAGE: take_e6_page(receiver, log); break;
    case BDSIONO: take_klobuchar(store, LEONAV_BEIDOU, body + 4); break;
    case GALCLOCK: take_leap_seconds(store, log, 16, 36, 28); break;
    case IONUTC:
        take_klobuchar(store, LEONAV_GPS, body);
        take_leap_seconds(store, log, 96, 100, 88);
        break;
    default: break;
    }
    return true;
}
