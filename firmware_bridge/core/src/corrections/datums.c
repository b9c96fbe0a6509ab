/* A service's clocks and code biases each have an offset that all of a constellation's satellites
 * share; HAS's GPS clocks have had one of 20 m. It does no harm until one satellite is left with
 * its broadcast message alone. So it is measured, as a median, and taken out. */
#include "corrections/corrections.h"

typedef struct {
    int count;
    float values[LEONAV_MAX_PRN]; /* in order */
} sample;

static void add_value(sample *to, double value)
{
    if (!isfinite(value)) return;
    int place = to->count++;
    for (; place && to->values[place - 1] > value; place--)
        to->values[place] = to->values[place - 1];
    to->values[place] = (float)value;
}

static double median(const sample *of)
{
    return 0.5 * ((double)of->values[(of->count - 1) / 2] + of->values[of->count / 2]);
}

/* The datum follows the clocks' common change at once, since the service's reference may jitter by
 * decimetres. It follows their common value slowly, since that steps with each new ephemeris. */
static void settle_clocks(leonav_corrections *corrections, int system, leonav_time time,
                          leonav_error *error)
{
    leonav_service *service = &corrections->services[system];
    sample ranges = {0, {0.0f}}, changes = {0, {0.0f}};
    leonav_corrected_satellite *own;
    leonav_pair pairs[2];
    for (int32_t prn = 1; (own = leonav_corrected(corrections, 100 * system + prn, error)); prn++) {
        const int32_t issue = leonav_valid_pairs(own, time, pairs) ? 1 + pairs[0].clock->issue : 0;
        if (!issue && !own->settled_issue) continue;
        const double range_m = issue ? leonav_range_correction_m(pairs[0], time) : 0.0;
        if (issue) add_value(&ranges, range_m);
        if (issue == own->settled_issue) add_value(&changes, range_m - own->settled_m);
        own->settled_m = (float)range_m;
        own->settled_issue = issue;
        RESEAL(own);
    }
    if (!ranges.count) return;
    if (changes.count >= FEWEST_FOR_A_DATUM) service->clock_datum_m += median(&changes);
    const double offset_m = median(&ranges) - service->clock_datum_m;
    const double share = fabs(seconds_between(service->datum_time, time)) / DATUM_TIME_S;
    const int is_new = !service->has_clock_datum || fabs(offset_m) > DATUM_JUMP_M;
    service->clock_datum_m += (is_new ? 1.0 : smaller(share, 1.0)) * offset_m;
    service->datum_time = time;
    service->has_clock_datum = 1;
    service->has_new_clocks = 0;
}

/* How much longer the corrections make a code than the broadcast message does; NaN if they do not
 * tell. A service's clock may belong to any signals, so only its sum with the bias has a meaning.
 */
static double code_excess_m(const leonav_corrected_satellite *own, const leonav_service *service,
                            int signal, leonav_time time)
{
    double sent_m[SYSTEM_SIGNALS];
    leonav_pair pairs[2];
    if (isnan(own->biases.values[signal]) || !own->set.satellite ||
        !is_valid_at(&own->biases, time) || !leonav_valid_pairs(own, time, pairs))
        return NAN;
    leonav_broadcast_delays(&own->set, sent_m);
    return own->biases.values[signal] -
           leonav_likely_delay_m(system_of(own->set.satellite), signal, sent_m) -
           (leonav_range_correction_m(pairs[0], time) - service->clock_datum_m);
}

/* The filter holds a bias over a pass, so its datum is held too. */
static void settle_biases(leonav_corrections *corrections, int system, leonav_time time)
{
    leonav_service *service = &corrections->services[system];
    for (int signal = 0; signal < SYSTEM_SIGNALS; signal++) {
        sample excesses = {0, {0.0f}};
        const leonav_corrected_satellite *own;
        for (int32_t prn = 1; (own = leonav_corrected(corrections, 100 * system + prn, NULL));
             prn++)
            add_value(&excesses, code_excess_m(own, service, signal, time));
        if (excesses.count < FEWEST_FOR_A_DATUM) continue;
        if (service->has_bias_datum[signal] &&
            fabs(median(&excesses) - service->bias_datums_m[signal]) < BIAS_DATUM_JUMP_M)
            continue;
        service->bias_datums_m[signal] = (float)median(&excesses);
        service->has_bias_datum[signal] = 1;
    }
    service->has_new_biases = 0;
}

void leonav_settle_datums(leonav_corrections *corrections, leonav_time time, leonav_error *error)
{
    for (int system = 0; system < LEONAV_SYSTEMS; system++) {
        leonav_service *service = leonav_service_of(corrections, system, error);
        if (!service->has_new_clocks && !service->has_new_biases) continue;
        settle_clocks(corrections, system, time, error); /* which checks every seal */
        if (service->has_new_biases && !service->has_new_clocks)
            settle_biases(corrections, system, time);
        RESEAL(service);
    }
}
