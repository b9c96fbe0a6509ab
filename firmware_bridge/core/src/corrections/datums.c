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
    for (; place && to->values[place - 1] > value; place--) to->values[place] = to->values[place - 1];
    to->values[place] = (float)value;
}

static double median(const sample *of)
{
    return 0.5 * ((double)of->values[(of->count - 1) / 2] + of->values[of->count / 2]);
}

static void settle_clocks(const leonav_corrections *corrections, int system, leonav_time time,
                          leonav_service *service)
{
    sample ranges = {0, {0.0f}};
    leonav_pair pairs[2];
    int place, end;
    for (leonav_corrected_range(system, &place, &end); place < end; place++) {
        if (leonav_valid_pairs(&corrections->satellites[place], time, pairs))
            add_value(&ranges, leonav_range_correction_m(pairs[0], time));
    }
    if (!ranges.count) return;
    const double change_m = median(&ranges) - service->clock_datum_m;
    const double share = fabs(seconds_between(service->datum_time, time)) / DATUM_TIME_S;
    const int is_new = !service->has_clock_datum || fabs(change_m) > DATUM_JUMP_M;
    service->clock_datum_m += (is_new ? 1.0 : smaller(share, 1.0)) * change_m;
    service->datum_time = time;
    service->has_clock_datum = 1;
    service->has_new_clocks = 0;
}

/* Against the delays that the filter would take from the broadcast messages. */
static void settle_biases(const leonav_corrections *corrections, int system, leonav_time time,
                          leonav_service *service)
{
    for (int signal = 0; signal < SYSTEM_SIGNALS; signal++) {
        sample excesses = {0, {0.0f}};
        int place, end;
        for (leonav_corrected_range(system, &place, &end); place < end; place++) {
            const leonav_corrected_satellite *own = &corrections->satellites[place];
            double delays_m[SYSTEM_SIGNALS];
            if (isnan(own->biases.values[signal]) || !is_valid_at(&own->biases, time) ||
                !is_supported(own->set.satellite) || system_of(own->set.satellite) != system)
                continue;
            leonav_broadcast_delays(&own->set, delays_m);
            add_value(&excesses,
                      own->biases.values[signal] - leonav_likely_delay_m(system, signal, delays_m));
        }
        service->bias_datums_m[signal] = excesses.count ? (float)median(&excesses) : NAN;
    }
    service->has_new_biases = 0;
}

void leonav_settle_datums(leonav_corrections *corrections, leonav_time time, leonav_error *error)
{
    for (int system = 0; system < LEONAV_SYSTEMS; system++) {
        leonav_service *service = leonav_service_of(corrections, system, error);
        if (service->has_new_clocks) settle_clocks(corrections, system, time, service);
        if (service->has_new_biases) settle_biases(corrections, system, time, service);
        RESEAL(service);
    }
}
