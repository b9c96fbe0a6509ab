/* The signals that the core knows, and the delays of their codes in the satellite. */
#include "gnss/gnss.h"

#define LEGACY (-1) /* its delay follows from the legacy message */

/* A code whose own delay is not known is taken to have that of its neighbour in frequency. The
 * sigmas are the scatter of that difference over the satellites, in CODE's biases of January 2024
 * and at the stations KMS3 and ESBC. B2a scatters by only 2 m about B3I, but in clusters that do
 * not average out, so it counts as unknown. */
typedef struct {
    char band, attributes[5]; /* RINEX 3.05, tables 10 to 15 */
    int8_t delay;             /* its place in signal_delays_s */
    int8_t neighbour;         /* which stands before it */
    float sigma_m;
} signal_type;

enum { GPS_CA = 2, GALILEO_E5B = 2, BEIDOU_B2I = 2 };

static const signal_type signal_types[LEONAV_SYSTEMS][SYSTEM_SIGNALS] = {
    {{'1', "WPY", LEGACY, 0, 0.0f},
     {'2', "WPYD", LEGACY, 0, 0.0f},
     {'1', "C", LEONAV_CA_DELAY, 0, 0.0f}, /* group_delay_bias_sigma_m is for this one */
     {'1', "LX", LEONAV_L1_PILOT_DELAY, GPS_CA, 0.2f},
     {'1', "S", LEONAV_L1_DATA_DELAY, 3, 0.1f},
     {'2', "LXSC", LEONAV_L2C_DELAY, 1, 0.3f},
     {'5', "QX", LEONAV_L5_PILOT_DELAY, 1, 3.0f},
     {'5', "I", LEONAV_L5_DATA_DELAY, 6, 0.1f}},
    {{'1', "CXBZ", LEGACY, 0, 0.0f}, {'5', "QXI", LEGACY, 0, 0.0f}, {'7', "QXI", LEGACY, 1, 0.5f}},
    {{'2', "IXQ", LEGACY, 0, 0.0f},
     {'6', "IXQ", LEGACY, 0, 0.0f},
     {'7', "IXQ", LEGACY, 1, 3.0f},
     {'1', "PX", LEONAV_L1_PILOT_DELAY, 0, 0.7f},
     {'1', "D", LEONAV_L1_DATA_DELAY, 3, 0.2f},
     {'5', "PX", LEONAV_L5_PILOT_DELAY, 1, 10.0f},
     {'5', "D", LEONAV_L5_DATA_DELAY, 5, 0.3f},
     {'7', "DPZ", LEONAV_B2B_DELAY, 5, 0.5f}}};

/* With no attribute, the band's usual signal. */
int leonav_find_signal(int system, char band, char attribute)
{
    for (int signal = 0; signal < SYSTEM_SIGNALS && band; signal++) {
        const signal_type *type = &signal_types[system][signal];
        if (type->band != band) continue;
        for (size_t index = 0; index < sizeof type->attributes; index++) {
            if (!attribute || type->attributes[index] == attribute) return signal;
        }
    }
    return NO_SIGNAL;
}

double leonav_signal_hz(int system, int signal)
{
    switch (signal_types[system][signal].band) {
    case '2': return system == LEONAV_BEIDOU ? B1I_HZ : second_band_hz(LEONAV_L2);
    case '5': return second_band_hz(LEONAV_L5);
    case '6': return second_band_hz(LEONAV_B3);
    case '7': return second_band_hz(LEONAV_E5B);
    default: return L1_HZ;
    }
}

int leonav_first_signal(const leonav_observation *observation)
{
    const int system = system_of(observation->satellite);
    if (observation->signal[0])
        return leonav_find_signal(system, observation->signal[0], observation->signal[1]);
    return system == LEONAV_GPS && !(observation->flags & LEONAV_P_CODE) ? GPS_CA : CLOCK_SIGNAL;
}

static int signal_on_band(int system, int32_t band, char attribute)
{
    static const char digits[LEONAV_BANDS] = {0, '2', '5', '7', '6'};
    if (system == LEONAV_BEIDOU && band == LEONAV_L2) return NO_SIGNAL; /* its band 2 is B1I */
    return leonav_find_signal(system, digits[band], attribute);
}

int leonav_second_signal(const leonav_observation *observation, int32_t band)
{
    const int is_named = band == observation->second_band && observation->second_signal[0];
    return signal_on_band(system_of(observation->satellite), band,
                          is_named ? observation->second_signal[1] : 0);
}

/* Whether an observation without names can be on these signals. */
int leonav_are_usual_signals(int system, int first, int second, int32_t band)
{
    return (first == CLOCK_SIGNAL || (system == LEONAV_GPS && first == GPS_CA)) &&
           second == signal_on_band(system, band, 0);
}

/* The delay of `signal` less that of the first, if the two differ as the ionosphere would make them
 * and the first is `group_delay_m` against their combination. IS-GPS-200, 20.3.3.3.3.2. */
static double dispersive_excess_m(int system, int signal, double group_delay_m)
{
    const double ratio = leonav_signal_hz(system, CLOCK_SIGNAL) / leonav_signal_hz(system, signal);
    return (square(ratio) - 1.0) * group_delay_m;
}

/* GPS sends its most negative value when it has no TGD: IS-GPS-200, 20.3.3.3.3.2. */
int leonav_has_group_delay(const leonav_ephemeris *set)
{
    const double limit_s =
        system_of(set->satellite) == LEONAV_GPS ? 127.5 * 0x1p-31 : LARGEST_DELAY_M / LIGHT_M_S;
    return fabs(set->group_delay_s) < limit_s;
}

/* GPS's clock is that of L1 with L2, Galileo's that of E1 with one of two bands, and BeiDou's that
 * of B3I alone. */
void leonav_broadcast_delays(const leonav_ephemeris *set, double delays_m[SYSTEM_SIGNALS])
{
    const int system = system_of(set->satellite);
    const double first_m = leonav_has_group_delay(set) ? LIGHT_M_S * set->group_delay_s : 0.0;
    const double second_m = LIGHT_M_S * set->second_group_delay_s;
    for (int signal = 0; signal < SYSTEM_SIGNALS; signal++) {
        const signal_type *type = &signal_types[system][signal];
        const double delay_s =
            type->band && type->delay != LEGACY ? set->signal_delays_s[(int)type->delay] : 0.0;
        delays_m[signal] = delay_s != 0.0 ? LIGHT_M_S * delay_s : (double)NAN;
    }
    delays_m[CLOCK_SIGNAL] = first_m;
    if (system == LEONAV_BEIDOU) {
        delays_m[CLOCK_PARTNER] = 0.0;
        /* BeiDou-3 has no B2I, and repeats TGD1 in its place. */
        if (second_m != first_m) delays_m[BEIDOU_B2I] = second_m;
        return;
    }
    const double own_m = system == LEONAV_GPS ? first_m : second_m;
    delays_m[CLOCK_PARTNER] = first_m + dispersive_excess_m(system, CLOCK_PARTNER, own_m);
    if (system == LEONAV_GALILEO)
        delays_m[GALILEO_E5B] = first_m + dispersive_excess_m(system, GALILEO_E5B, first_m);
}

typedef struct {
    double metres, variance_m2;
} delay_estimate;

static delay_estimate estimate_delay(int system, int signal, const double delays_m[SYSTEM_SIGNALS])
{
    delay_estimate delay = {0.0, 0.0};
    if (signal == NO_SIGNAL) delay.variance_m2 = square(STRANGE_DELAY_M);
    while (signal > CLOCK_SIGNAL && !(fabs(delays_m[signal]) < LARGEST_DELAY_M)) {
        delay.variance_m2 += square(signal_types[system][signal].sigma_m);
        signal = signal_types[system][signal].neighbour;
    }
    if (signal != NO_SIGNAL && fabs(delays_m[signal]) < LARGEST_DELAY_M)
        delay.metres = delays_m[signal];
    return delay;
}

double leonav_likely_delay_m(int system, int signal, const double delays_m[SYSTEM_SIGNALS])
{
    return estimate_delay(system, signal, delays_m).metres;
}

void leonav_fill_biases(const leonav_observation *observation,
                        const double delays_m[SYSTEM_SIGNALS], leonav_satellite_state *state)
{
    const int system = system_of(observation->satellite), signal = leonav_first_signal(observation);
    if (signal == NO_SIGNAL) return;
    const delay_estimate first = estimate_delay(system, signal, delays_m);
    const double first_hz = leonav_signal_hz(system, signal);
    state->code_bias_m = first.metres;
    state->code_bias_sigma_m = (float)sqrt(first.variance_m2);
    for (int32_t band = LEONAV_L2; band < LEONAV_BANDS; band++) {
        if (second_band_hz(band) == first_hz) continue;
        const delay_estimate second =
            estimate_delay(system, leonav_second_signal(observation, band), delays_m);
        const double factor = iono_free_factor(first_hz, second_band_hz(band));
        state->iono_free_bias_m[band] =
            (float)(first.metres + factor * (first.metres - second.metres));
        state->iono_free_sigma_m[band] = (float)sqrt(square(1.0 + factor) * first.variance_m2 +
                                                     square(factor) * second.variance_m2);
    }
}
